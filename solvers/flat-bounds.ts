// A width or a roughness enters a model by its square, so at its bound of zero the slope vanishes, or is only rounding.
// The slope then cannot say whether the bound is the minimum, and costs must.
import { type Kernel, triangle } from "../kernels/kernel.js";
import type { PackedSpectra } from "../kernels/packed-spectra.js";
import { VISIBLE_CHANGE } from "./false-minima.js";
import { type Fit, hasConverged } from "./fit.js";
import { costTrials, trialAt } from "./lock-step.js";

/** How far inside the bound to look, as fractions of the start's distance from it, or of 1. */
const PROBE_FRACTIONS = [10, 3, 1, 0.3, 0.1, 0.03, 1e-2, 1e-3, 1e-4];
/** A slope is rounding if, all the way back to the start, it would change the residuals by less than this fraction. */
const ROUNDING_SLOPE = 1e-8;

/** Finishes the fits that ended on such a bound: there, if no place inside is lower, and else from that place. */
export function settleOnBounds(
  kernel: Kernel,
  spectra: PackedSpectra,
  fits: readonly Fit[],
  descend: (fits: readonly Fit[]) => void,
): void {
  const doubtful = fits.filter(
    (fit) => fit.termination === "stalled" || fit.termination === "plateau" || isHeldByRounding(fit),
  );
  const stuck = doubtful.flatMap((fit) => {
    const { parameters, lower, upper } = fit;
    const pressed = [...lower.keys()].filter(
      (j) => lower[j] < upper[j] && [lower[j], upper[j]].includes(parameters[j]),
    );
    if (pressed.length === 0) return [];
    const held = fit.from(parameters);
    for (const j of pressed) held.lower[j] = held.upper[j] = parameters[j];
    return [{ fit, held, pressed }];
  });
  if (stuck.length === 0) return;
  descend(stuck.map(({ held }) => held));

  const probed = stuck.flatMap(({ fit, held, pressed }) => {
    const probes = pressed.flatMap((j) =>
      PROBE_FRACTIONS.map((fraction) => {
        const probe = trialAt(fit.spectrum, held.parameters);
        const bound = held.lower[j];
        const offset = Math.min(fraction * (Math.abs(fit.start[j] - bound) || 1), (fit.upper[j] - fit.lower[j]) / 2);
        probe.parameters[j] += bound === fit.lower[j] ? offset : -offset;
        return probe;
      }),
    );
    return hasConverged(held) ? [{ fit, held, probes }] : [];
  });
  costTrials(
    kernel,
    spectra,
    probed.flatMap(({ probes }) => probes),
    () => {},
  );
  const outcomes = probed.map(({ fit, held, probes }) => {
    const lowest = probes.reduce((a, b) => (b.cost < a.cost ? b : a));
    const isLower = lowest.cost < held.cost * (1 - VISIBLE_CHANGE[kernel.device.precision]);
    return isLower ? fit.from(lowest.parameters) : held;
  });
  descend(outcomes.filter((outcome, i) => outcome !== probed[i].held));
  probed.forEach(({ fit }, i) => {
    if (hasConverged(outcomes[i]) || outcomes[i] !== probed[i].held) fit.adopt(outcomes[i]);
    fit.iterations += outcomes[i].iterations;
  });
}

function isHeldByRounding(fit: Fit): boolean {
  const { parameters, start, lower, upper, normal, cost } = fit;
  for (let j = 0; j < lower.length; j++) {
    if ((parameters[j] > lower[j] && parameters[j] < upper[j]) || lower[j] === upper[j]) continue;
    const change = normal[triangle(j) + j] * (start[j] - parameters[j] || 1) ** 2;
    if (change > 0 && change < ROUNDING_SLOPE ** 2 * cost) return hasConverged(fit);
  }
  return false;
}
