import { evaluate } from "../kernels/evaluate.js";
import { rejectPlateaus, rejectRunaways } from "./false-minima.js";
import { type Fit, hasConverged } from "./fit.js";
import { isDoubtful } from "./ill-conditioned/doubt.js";
import { costTrials } from "./lock-step.js";
import { followCurve, quasiDeviance } from "./noise-model.js";
import type { Objective } from "./objective.js";
import { minimiseQuasiDeviance } from "./quasi-likelihood.js";

/** Weights that follow the model mostly settle in four rounds. */
const MOST_ROUNDS = 20;
/**
 * A change of the weights by this fraction moves the parameters by about as much of their errors. Far from x = 0, the
 * rounding of a polynomial alone keeps the weights moving, and once they come no nearer the coarse one is enough.
 */
const WEIGHT_TOLERANCE = { fine: 1e-4, coarse: 1e-2 };
/** Rounds are cheap, but lead nowhere for sure unless each changes the weights by less than this fraction of the last. */
const WEIGHT_CONTRACTION = 0.4;

/**
 * Under a noise model, weighs each spectrum by its own fit and goes on, until the weights settle. They then stay, so
 * that costs can be compared. For fits that have ended, one a spectrum.
 */
export function reweigh(objective: Objective, fits: readonly Fit[], checkpoint: () => void): void {
  const { kernel, spectra, measurements } = objective;
  let open = fits.filter(({ spectrum, cost }) => measurements[spectrum].noiseModel && Number.isFinite(cost));
  if (open.length === 0) return;
  let changes = new Map<Fit, number>();
  for (let round = 0; open.length > 0; round++) {
    const last = changes;
    changes = weigh(objective, open, WEIGHT_TOLERANCE.fine);
    const changeOf = (fit: Fit, among = changes): number => among.get(fit) ?? Infinity;
    const swinging = new Set(
      [...changes.keys()].filter(
        (fit) => !hasConverged(fit) || changeOf(fit) > WEIGHT_CONTRACTION * changeOf(fit, last),
      ),
    );
    const scored = score(objective, [...swinging], checkpoint);
    open = [...changes.keys()].filter((fit) => !scored.has(fit));
    kernel.load(spectra);
    objective.goOn(open, (further) => objective.descend(further, checkpoint));
    open = open.filter((fit) => {
      // With fixed weights there may be no minimum to be found where the quasi-deviance has one.
      if (!swinging.has(fit)) return hasConverged(fit) || fit.termination === "iteration_limit";
      return hasConverged(fit) && changeOf(fit) > WEIGHT_TOLERANCE.coarse;
    });
    if (round < MOST_ROUNDS) continue;
    for (const fit of open) fit.termination = "iteration_limit";
    break;
  }
  objective.focus(fits.filter(({ cost }) => Number.isFinite(cost)));
}

/** Weighs by each fit's curve, if that changes a weight by more than this fraction. Returns those with their changes. */
function weigh(objective: Objective, fits: readonly Fit[], tolerance: number): Map<Fit, number> {
  const { lossKernel, spectra, measurements } = objective;
  const changes = new Map<Fit, number>();
  objective.focus(fits);
  evaluate(lossKernel, spectra, "curve", fits, (fit, curves, at) => {
    const { noiseModel } = measurements[fit.spectrum];
    const weights = spectra.run(fit.spectrum, "weight");
    const change = noiseModel ? followCurve(noiseModel, curves, at, weights, tolerance) : 0;
    if (change > tolerance) changes.set(fit, change);
  });
  return changes;
}

/** Minimises the quasi-deviance itself, and weighs by the result. Returns the fits that need nothing more. */
function score(objective: Objective, fits: readonly Fit[], checkpoint: () => void): Set<Fit> {
  const { kernel, lossKernel, spectra, settings, priors } = objective;
  const noisy = fits.flatMap((origin) => {
    const [noise, strength] = [
      objective.measurements[origin.spectrum].noiseModel,
      objective.strengths[origin.spectrum],
    ];
    const isAble = noise && settings.method !== "nelder-mead" && !objective.needsCentring(origin);
    return isAble ? [{ origin, fit: origin.from(origin.parameters), noise, strength }] : [];
  });
  if (noisy.length === 0) return new Set();
  const limits = { tolerance: settings.tolerance, maxIterations: settings.max_iterations };
  minimiseQuasiDeviance(lossKernel, spectra, noisy, priors, limits, checkpoint);
  const ended = noisy.filter(({ fit }) => Number.isFinite(fit.cost));
  const ends = ended.map(({ fit }) => fit);
  kernel.load(spectra);
  weigh(objective, ends, 0);
  kernel.load(spectra);
  kernel.refine?.(ends);
  costTrials(kernel, spectra, ends, () => {});
  rejectPlateaus(kernel, spectra, ends);
  rejectRunaways(kernel, spectra, ends);
  for (const { origin, fit } of ended) {
    fit.normal[fit.normal.length - 1] = fit.cost;
    origin.iterations += fit.iterations;
    // An end that is in doubt is only a better start for the next round.
    if (hasConverged(fit)) origin.adopt(fit);
    else origin.parameters.set(fit.parameters);
  }
  const isSure = (fit: Fit): boolean => hasConverged(fit) && !isDoubtful(fit, spectra, kernel.device.precision);
  return new Set(ended.filter(({ fit }) => isSure(fit)).map(({ origin }) => origin));
}

/** By spectrum, under a noise model: what turns a settled fit's cost into the quasi-deviance that it minimises. */
export function deviancesLessChi2(
  { lossKernel, spectra, measurements }: Objective,
  fits: readonly Fit[],
): Map<number, number> {
  const differences = new Map<number, number>();
  const noisy = fits.filter(({ spectrum }) => measurements[spectrum].noiseModel);
  evaluate(lossKernel, spectra, "curve", noisy, ({ spectrum }, curves, at) => {
    const { noiseModel } = measurements[spectrum];
    const [measured, weights] = [spectra.run(spectrum, "measured"), spectra.run(spectrum, "weight")];
    const curve = curves.subarray(at, at + measured.length);
    const chi2 = curve.reduce((sum, value, i) => sum + ((value - measured[i]) * weights[i]) ** 2, 0);
    if (noiseModel) differences.set(spectrum, quasiDeviance(noiseModel, curve, measured) - chi2);
  });
  return differences;
}
