import type { ComposedModel } from "../../models/compose.js";
import { nearestIndex } from "../../shared/numerics/interpolation.js";
import type { Fit } from "../../solvers/fit.js";
import { mirrored } from "../prepare/filters.js";
import type { Prepared } from "../prepare/preparation.js";

const WIDTHS = ["fwhm", "fwhm_l", "fwhm_r"];
const NOISE_WINDOW = [-2, -1, 0, 1, 2];

/**
 * Restarts the peaks as fitspy does: each height from the spectrum at the peak's stored centre, and no width below the
 * coarsest step of x. A peak whose centre lies in the noise is held at zero height. Returns the names of those.
 */
export function restartAsFitspy(
  model: ComposedModel,
  { read: { x }, y, clean, noiseLevel }: Prepared,
  fit: Fit,
): string[] {
  const { start, lower, upper } = fit;
  let coarsest = 0;
  for (let i = 1; i < x.length; i++) coarsest = Math.max(coarsest, x[i] - x[i - 1]);
  const absent: string[] = [];
  for (const component of model.components) {
    const centre = component.parameters.get("x0");
    if (!centre || Array.isArray(centre) || !component.parameters.has("ampli")) continue;
    const at = nearestIndex(x, Number.isNaN(centre.value) ? model.valueOf(centre, start) : centre.value);
    const level =
      NOISE_WINDOW.reduce((sum, offset) => sum + y[mirrored(at + offset, y.length)], 0) / NOISE_WINDOW.length;
    const isAbsent = noiseLevel > 0 && level < noiseLevel;
    if (isAbsent) absent.push(component.name);
    model.parameters.forEach(({ component: owner, name }, j) => {
      if (owner !== component.name) return;
      if (j < model.freeCount) {
        const wanted = name === "ampli" ? clean[at] : WIDTHS.includes(name) ? Math.max(start[j], coarsest) : start[j];
        start[j] = Math.min(upper[j], Math.max(lower[j], wanted));
      }
      if (isAbsent && name === "ampli") start[j] = 0;
      if (isAbsent && j < model.freeCount) lower[j] = upper[j] = start[j];
    });
  }
  return absent;
}
