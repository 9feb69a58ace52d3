import { triangle } from "../kernels/kernel.js";
import type { Fit } from "./fit.js";

/** A pivot below this fraction of its first size is rounding: the parameters before it already do all that it can. */
const LOST_PIVOT = 1e-12;

export function entryOf(i: number, j: number): number {
  return i >= j ? triangle(i) + j : triangle(j) + i;
}

/**
 * The normal equations of the `kept` parameters, when the fit's others follow them to their own minimum: the Schur
 * complement C − BᵀA⁻¹B, with the residual as its last row. Parameters on a bound stay there.
 */
export function eliminate(
  normal: Float64Array,
  { parameters, lower, upper }: Pick<Fit, "parameters" | "lower" | "upper">,
  kept: readonly number[],
): Float64Array {
  const moving = [...lower.keys()].filter(
    (j) => !kept.includes(j) && parameters[j] > lower[j] && parameters[j] < upper[j],
  );
  const order = [...moving, ...kept, lower.length];
  const work = new Float64Array(triangle(order.length));
  for (let i = 0, at = 0; i < order.length; i++)
    for (let j = 0; j <= i; j++) work[at++] = normal[entryOf(order[i], order[j])];
  const isLost = (k: number): boolean => !(work[entryOf(k, k)] > LOST_PIVOT * normal[entryOf(order[k], order[k])]);

  for (let k = 0; k < moving.length; k++) {
    if (isLost(k)) continue;
    for (let i = k + 1; i < order.length; i++) {
      const multiplier = work[triangle(i) + k] / work[triangle(k) + k];
      for (let j = k + 1; j <= i; j++) work[triangle(i) + j] -= multiplier * work[triangle(j) + k];
    }
  }
  const lost = kept.map((_, i) => isLost(moving.length + i));
  const reduced = new Float64Array(triangle(kept.length + 1));
  for (let i = 0, at = 0; i <= kept.length; i++)
    for (let j = 0; j <= i; j++, at++)
      if (!lost[i] && !lost[j]) reduced[at] = work[entryOf(moving.length + i, moving.length + j)];
  return reduced;
}
