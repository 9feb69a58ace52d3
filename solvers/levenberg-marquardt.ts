import { evaluate } from "../kernels/evaluate.js";
import type { Kernel } from "../kernels/kernel.js";
import type { PackedSpectra } from "../kernels/packed-spectra.js";
import type { HeadStart } from "../kernels/shortcuts.js";
import { Descent, type DescentSettings, type Metric, Workspace } from "./descent.js";
import { rejectPlateaus, rejectRunaways } from "./false-minima.js";
import { type Fit, hasConverged } from "./fit.js";
import { settleOnBounds } from "./flat-bounds.js";
import type { IllConditionedFits } from "./ill-conditioned/ill-conditioned-fits.js";
import { signalOf } from "./losses.js";

/** Bounded least squares for a batch in lock step. No fit's path depends on which others share its batch. */
export class LevenbergMarquardt {
  private readonly workspace: Workspace;
  private readonly descents: Descent[] = [];

  constructor(
    private readonly kernel: Kernel,
    settings: DescentSettings,
    /** Without it, ill-conditioned fits stay as the ordinary descent leaves them. */
    private readonly illConditioned?: IllConditionedFits,
  ) {
    this.workspace = new Workspace(kernel.model.freeCount, settings, kernel.device.precision);
  }

  /** `spectra` must be loaded in the kernel. `checkpoint` runs between steps, and may throw to cancel. */
  minimise(spectra: PackedSpectra, fits: readonly Fit[], checkpoint: () => void): void {
    this.descend(spectra, fits, "columns", checkpoint);

    // A fit that lost its way starts once more under the other metric.
    const lost = fits.filter((fit) => !hasConverged(fit) && fit.termination !== "not_finite");
    const retries = lost.map((fit) => fit.again());
    this.descend(spectra, retries, "relative", checkpoint);
    lost.forEach((fit, i) => {
      const retry = retries[i];
      if (retry.cost < fit.cost * (hasConverged(retry) ? 1 + 1e-9 : 1)) fit.adopt(retry);
      fit.iterations += retry.iterations;
    });
    settleOnBounds(this.kernel, spectra, fits, (some) => this.descend(spectra, some, "columns", checkpoint));
    this.illConditioned?.finish(this.kernel, fits, checkpoint);
  }

  private descend(spectra: PackedSpectra, fits: readonly Fit[], metric: Metric, checkpoint: () => void): void {
    if (fits.length === 0) return;
    const { kernel } = this;
    const begin = (slot: number, signal: number, headStart?: HeadStart): Descent => {
      this.descents[slot] ??= new Descent(kernel.model, this.workspace);
      this.descents[slot].begin(fits[slot], spectra.points(fits[slot].spectrum), signal, metric, headStart);
      return this.descents[slot];
    };
    const approached: (Descent | undefined)[] = [];
    if (metric === "columns") {
      kernel.shortcuts?.approach(spectra, fits, this.workspace.settings, checkpoint, (slot, signal, headStart) => {
        if (!Number.isNaN(signal)) approached[slot] = begin(slot, signal, headStart);
      });
    }
    const stepping = fits.map(
      ({ spectrum }, slot) => approached[slot] ?? begin(slot, signalOf(kernel.model, spectra, spectrum)),
    );
    evaluate(kernel, spectra, "normal", stepping, advance, checkpoint);
    const closing = stepping.filter(({ state }) => state === "closing");
    evaluate(kernel, spectra, "cost", closing, close);
    rejectPlateaus(kernel, spectra, fits);
    rejectRunaways(kernel, spectra, fits);
  }
}

function advance(descent: Descent, results: Float64Array, at: number): boolean {
  descent.advance(results, at);
  return descent.state === "stepping";
}

function close(descent: Descent, costs: Float64Array, at: number): void {
  descent.close(costs[at]);
}
