// Fisher's scoring in a trust region. With the weights of each trial's own curve, Jᵀr is the slope of the quasi-deviance
// and JᵀJ its expected curvature. So the ordinary descent can minimise it, once it is put in the place of the cost.
import { evaluate } from "../kernels/evaluate.js";
import type { Kernel } from "../kernels/kernel.js";
import { PackedSpectra } from "../kernels/packed-spectra.js";
import { Descent, type DescentSettings, Workspace } from "./descent.js";
import type { Fit } from "./fit.js";
import { type NoiseModel, quasiDeviance, weightsUnder } from "./noise-model.js";
import { type Prior, penaltyOf, withPriors } from "./priors.js";

export interface NoisyFit {
  fit: Fit;
  noise: NoiseModel;
  /** What the priors' squares are multiplied by. */
  strength: number;
}

/** A descent among spectra of its own, whose weights it may change. */
type Scoring = NoisyFit & { descent: Descent; spectrum: number; parameters: Float64Array; cost: number };

/**
 * Takes each fit from its start to a minimum of the quasi-deviance, which is then its cost, with the priors. Every step
 * goes downhill, so it ends where whole fits with fixed weights swing to and fro. The kernel must be loaded again after it.
 */
export function minimiseQuasiDeviance(
  lossKernel: Kernel,
  spectra: PackedSpectra,
  fits: readonly NoisyFit[],
  priors: readonly Prior[],
  settings: DescentSettings,
  checkpoint: () => void,
): void {
  const { model, device } = lossKernel;
  const workspace = new Workspace(model.freeCount, settings, device.precision);
  let open = fits.map((each): Scoring => {
    const descent = new Descent(model, workspace);
    descent.begin(each.fit, spectra.points(each.fit.spectrum), spectra.signal(each.fit.spectrum), "columns");
    return { ...each, descent, spectrum: 0, parameters: descent.parameters, cost: NaN };
  });
  // Each step loads new weights, so only the spectra that still move are packed.
  const own = new PackedSpectra();
  const kernel = withPriors(lossKernel, priors, (spectrum) => open[spectrum].strength);
  const load = (): void => {
    kernel.load(own);
    kernel.refine?.(open);
  };
  const weigh = (each: Scoring, curves: Float64Array, at: number): void => {
    const measured = own.run(each.spectrum, "measured");
    const curve = curves.subarray(at, at + measured.length);
    own.run(each.spectrum, "weight").set(weightsUnder(each.noise, curve));
    each.cost = quasiDeviance(each.noise, curve, measured) + each.strength * penaltyOf(priors, each.parameters);
  };
  const normal = new Float64Array(fits[0]?.fit.normal.length);
  const step = ({ descent, cost }: Scoring, results: Float64Array, at: number): void => {
    normal.set(results.subarray(at, at + normal.length));
    normal[normal.length - 1] = cost;
    if (descent.state === "closing") descent.close(cost);
    else descent.advance(normal, 0);
  };
  while (open.length > 0) {
    own.clear();
    for (const each of open) {
      const { spectrum } = each.fit;
      const axes = Array.from({ length: Math.max(1, model.axisCount) }, (_, axis) => spectra.axis(spectrum, axis));
      each.spectrum = own.add(axes, spectra.run(spectrum, "measured"), spectra.run(spectrum, "weight"));
    }
    load();
    evaluate(kernel, own, "curve", open, weigh, checkpoint);
    load();
    evaluate(kernel, own, "normal", open, step, checkpoint);
    open = open.filter(({ descent }) => descent.state !== "done");
  }
}
