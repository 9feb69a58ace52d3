// Which fits the ordinary descent cannot be trusted with. Nothing here evaluates the model.
import { type Precision, triangle } from "../../kernels/kernel.js";
import type { PackedSpectra } from "../../kernels/packed-spectra.js";
import { type Fit, hasConverged } from "../fit.js";
import { TrustRegion } from "../trust-region.js";

/** The errors from JᵀJ are wrong by about its rounding times the inflation, so up to this they keep three to five digits. */
export const MOST_INFLATION: Record<Precision, number> = { double: 1e9, single: 1e4 };
/** A valley this narrow may be why a fit did not converge: a curved one allows steps of only 1% of its length. */
const HINDERING_INFLATION = 1e4;
/** In half-widths of the range of x. From here on, 1, x and x² alone have the hindering inflation. */
const FAR_FROM_ZERO = 10;

export function isFarFromZero(x: Float64Array): boolean {
  const [first, last] = [x[0], x[x.length - 1]];
  return first !== last && Math.abs(last + first) > FAR_FROM_ZERO * Math.abs(last - first);
}

export function isDoubtful(fit: Fit, spectra: PackedSpectra, precision: Precision): boolean {
  const most = MOST_INFLATION[precision];
  if (fit.termination === "nothing_free") return false;
  if (hasConverged(fit)) return fit.inflation > most || isHeldInDoubt(fit, spectra, most);
  // The squares of exp(−k·x) underflow or overflow long before it does.
  if (fit.termination === "plateau" || fit.termination === "not_finite")
    return isFarFromZero(spectra.axis(fit.spectrum, 0));
  return fit.inflation > HINDERING_INFLATION;
}

/** The slope that holds a parameter on its bound means nothing if the others can all but make up for that parameter. */
function isHeldInDoubt(
  { spectrum, parameters, lower, upper, normal }: Fit,
  spectra: PackedSpectra,
  most: number,
): boolean {
  let isHeld = false;
  for (let j = 0; j < lower.length && !isHeld; j++)
    isHeld = (parameters[j] <= lower[j] || parameters[j] >= upper[j]) && lower[j] < upper[j];
  if (!isHeld || !isFarFromZero(spectra.axis(spectrum, 0))) return false;
  const opened = {
    lower: lower.map((bound, j) => (bound < upper[j] ? -Infinity : bound)),
    upper: upper.map((bound, j) => (lower[j] < bound ? Infinity : bound)),
  };
  const scale = lower.map((_, j) => Math.sqrt(normal[triangle(j) + j]));
  return new TrustRegion(lower.length).gaussNewton(normal, scale, parameters, opened).inflation > most;
}
