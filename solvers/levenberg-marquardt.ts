import { evaluate } from "../kernels/evaluate.js";
import type { Kernel } from "../kernels/kernel.js";
import type { PackedSpectra } from "../kernels/packed-spectra.js";
import { Descent, type DescentSettings, type Metric, Workspace } from "./descent.js";
import { rejectPlateaus, rejectRunaways } from "./false-minima.js";
import { type Fit, hasConverged } from "./fit.js";
import { settleOnBounds } from "./flat-bounds.js";
import type { IllConditionedFits } from "./ill-conditioned/ill-conditioned-fits.js";
import { signalOf } from "./losses.js";
import { ResidentDescents } from "./resident-descents.js";

/** Bounded least squares for a batch. No fit's path depends on which others share its batch. */
export class LevenbergMarquardt {
  private readonly workspace: Workspace;
  private readonly descents: Descent[] = [];
  private readonly resident?: ResidentDescents;

  constructor(
    private readonly kernel: Kernel,
    settings: DescentSettings,
    /** Without it, ill-conditioned fits stay as the ordinary descent leaves them. */
    private readonly illConditioned?: IllConditionedFits,
  ) {
    this.workspace = new Workspace(kernel.model.freeCount, settings, kernel.device.precision);
    this.resident = kernel.resident && new ResidentDescents(kernel.model, kernel.resident, settings);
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
    if (this.resident) this.resident.descend(fits, metric, checkpoint);
    else this.stepFromHost(spectra, fits, metric, checkpoint);
    rejectPlateaus(kernel, spectra, fits);
    rejectRunaways(kernel, spectra, fits);
  }

  private stepFromHost(spectra: PackedSpectra, fits: readonly Fit[], metric: Metric, checkpoint: () => void): void {
    const { kernel, descents } = this;
    const stepping = fits.map((fit, slot) => {
      descents[slot] ??= new Descent(kernel.model, this.workspace);
      descents[slot].begin(fit, spectra.points(fit.spectrum), signalOf(kernel.model, spectra, fit.spectrum), metric);
      return descents[slot];
    });
    evaluate(kernel, spectra, "normal", stepping, advance, checkpoint);
    const closing = stepping.filter(({ state }) => state === "closing");
    evaluate(kernel, spectra, "cost", closing, close);
  }
}

function advance(descent: Descent, results: Float64Array, at: number): boolean {
  descent.advance(results, at);
  return descent.state === "stepping";
}

function close(descent: Descent, costs: Float64Array, at: number): void {
  descent.close(costs[at]);
}
