import { addTimes, cancel, dot, lengthOf, orthogonalise } from "./gram-schmidt.js";

/** The least |A·δ + residual|² with low ≤ δ ≤ high. The box holds δ = 0. */
export interface BoundedProblem {
  columns: readonly Float64Array[];
  residual: Float64Array;
  low: Float64Array;
  high: Float64Array;
  /** A column that differs from a combination of the others by less than this fraction is not moved. */
  leastPivot: number;
}

/**
 * The active-set method of P. B. Stark and R. L. Parker, "Bounded-variable least-squares", Computational Statistics 10
 * (1995). A variable leaves its bound only once the others are at their best, since until then its slope is mostly theirs.
 */
export function solveBounded({ columns, residual, low, high, leastPivot }: BoundedProblem): Float64Array {
  const lengths = columns.map(lengthOf);
  const movable = [...columns.keys()].filter((j) => low[j] < high[j] && lengths[j] > 0);
  const delta = new Float64Array(columns.length);
  let moving = movable.filter((j) => low[j] < 0 && high[j] > 0);
  // Rounding could free and hold one variable for ever.
  for (let round = 0; round <= 4 * movable.length; round++) {
    const left = residual.slice();
    for (const j of movable) addTimes(delta[j], columns[j], left);
    const { firm } = orthogonalise(columns, moving, leastPivot);
    const leg = cancel(left, firm, columns.length);
    const boundOf = (j: number): number => (leg[j] < 0 ? low[j] : high[j]);
    const roomOf = (j: number): number => (leg[j] === 0 ? Infinity : (boundOf(j) - delta[j]) / leg[j]);
    const fraction = Math.min(1, ...moving.map(roomOf));
    const met = moving.filter((j) => roomOf(j) <= fraction);
    addTimes(fraction, leg, delta);
    for (const j of met) delta[j] = boundOf(j);
    moving = moving.filter((j) => !met.includes(j));
    if (met.length > 0) continue;

    const pulls = movable.map((j) => {
      if (moving.includes(j)) return 0;
      const own = columns[j].map((value) => value / lengths[j]);
      cancel(own, firm, columns.length);
      const pivot = lengthOf(own);
      return pivot > leastPivot ? ((delta[j] <= low[j] ? -1 : 1) * dot(own, left)) / pivot : 0;
    });
    const strongest = Math.max(...pulls);
    if (!(strongest > 0)) break;
    moving.push(movable[pulls.indexOf(strongest)]);
  }
  return delta;
}
