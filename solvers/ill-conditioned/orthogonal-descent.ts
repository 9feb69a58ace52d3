// The Levenberg-Marquardt method on the QR factors of J, so that the condition number is not squared.
// As in ../descent.ts, s is the length of the Gauss-Newton step in standard errors.
import { addTimes, cancel, dot, lengthOf, orthogonalise } from "../../shared/numerics/gram-schmidt.js";
import { ACCEPTED_GAIN, type DescentSettings, GOOD_GAIN, HARMLESS_STALL, POOR_GAIN } from "../descent.js";
import type { Termination } from "../fit.js";
import type { HostProblem, Place } from "./host-problem.js";
import { linearParameters, project, stepWithin } from "./projection.js";

/** After a poor step the region is this fraction of it, and after a good one this many times it. */
const SHRINK_FACTOR = 0.25;
const GROWTH_FACTOR = 3;
/** √λ is bisected between these powers of ten. It is done when the step is from half the radius to all of it. */
const DAMPING_EXPONENTS = [-14, 14];
const MOST_BISECTIONS = 12;

export interface Ending {
  place: Place;
  termination: Termination;
  iterations: number;
}

interface Step {
  end: Float64Array;
  /** |Dδ| */
  length: number;
  /** |r|² − |r + Jδ|² */
  predicted: number;
}

/** A change in cost below this means nothing. */
export function roundoffAt({ cost, rounding }: Place): number {
  return 2 * rounding * (Math.sqrt(cost) + rounding) + 4 * Number.EPSILON * cost;
}

export function freedomOf({ x, lower }: HostProblem): number {
  return Math.max(1, x.length - lower.length);
}

/** `isNear` tries plain Gauss-Newton steps first, which is all that most fits need after the ordinary descent. */
export function descendOrthogonally(
  problem: HostProblem,
  start: Place,
  isNear: boolean,
  { tolerance, maxIterations }: DescentSettings,
  checkpoint: () => void,
): Ending {
  let place = start;
  let linear = isNear ? undefined : linearParameters(problem, place);
  let radius = isNear ? Infinity : Math.sqrt(place.cost);
  let lastAttainable = Infinity;
  for (let iterations = 0; ; iterations++) {
    checkpoint();
    const end = (termination: Termination): Ending => ({ place, termination, iterations });
    const scale = scaleAt(problem, place, linear ?? []);
    const full = dampedStep(problem, place, scale, 0);
    const attainable = full.predicted;
    const variance = place.cost / freedomOf(problem);
    const roundoff = roundoffAt(place);
    if (attainable <= tolerance ** 2 * variance) return end("tolerance");
    const isHarmless = attainable <= HARMLESS_STALL ** 2 * variance + 4 * place.rounding ** 2;
    if (isHarmless && attainable <= roundoff && attainable >= lastAttainable / 2) return end("rounding");
    if (iterations >= maxIterations) return end("iteration_limit");

    const step = full.length <= radius ? full : shortened(problem, place, scale, radius);
    if (step !== full && !(step.predicted > roundoff)) return end(isHarmless ? "rounding" : "stalled");
    const trial = project(problem, place, step.end, linear ?? []);
    const reduction = place.cost - (trial?.cost ?? Infinity);
    // Below its roundoff the cost cannot tell better from worse, but the gradient still can.
    const gain = step.predicted <= roundoff && reduction >= -roundoff ? 1 : reduction / step.predicted;
    if (trial && gain > ACCEPTED_GAIN) [place, lastAttainable] = [trial, attainable];
    if (gain > GOOD_GAIN) radius = Math.max(radius, GROWTH_FACTOR * step.length);
    if (gain >= POOR_GAIN) continue;
    if (linear === undefined) linear = linearParameters(problem, place);
    else if (step.length > 0) radius = SHRINK_FACTOR * Math.min(radius, step.length);
    // The linear parameters alone overshoot, as they can under a loss, so they too must be damped.
    else [linear, radius] = [[], SHRINK_FACTOR * Math.sqrt(attainable)];
  }
}

/** D: the effect that a parameter has once the linear ones have made up for it. These are not damped. */
function scaleAt({ leastPivot }: HostProblem, { columns }: Place, linear: readonly number[]): Float64Array {
  const felt = linear.filter((j) => lengthOf(columns[j]) > 0);
  const { firm } = orthogonalise(columns, felt, leastPivot);
  return Float64Array.from(columns, (column, j) => {
    if (linear.includes(j)) return 0;
    const own = column.slice();
    cancel(own, firm, columns.length);
    return Math.max(lengthOf(own), leastPivot * lengthOf(column));
  });
}

/** The least |r + Jδ|² + |damping·Dδ|² within the bounds. */
function dampedStep(problem: HostProblem, place: Place, scale: Float64Array, damping: number): Step {
  const { columns, residual } = place;
  const extended = (vector: Float64Array, j = -1): Float64Array => {
    const longer = new Float64Array(vector.length + scale.length);
    longer.set(vector);
    if (j >= 0) longer[vector.length + j] = damping * scale[j];
    return longer;
  };
  const { delta, end } = stepWithin(problem, place.parameters, columns.map(extended), extended(residual));
  const change = new Float64Array(residual.length);
  for (const [j, column] of columns.entries()) addTimes(delta[j], column, change);
  const length = lengthOf(delta.map((step, j) => step * scale[j]));
  // Where nearly equal columns cancel, −2·r·Jδ − |Jδ|² is mostly rounding. The full step's is |Jδ|², or more at a bound.
  const squares = dot(change, change);
  return { end, length, predicted: Math.max(squares, -2 * dot(residual, change) - squares) };
}

function shortened(problem: HostProblem, place: Place, scale: Float64Array, radius: number): Step {
  let [low, high] = DAMPING_EXPONENTS;
  let inside: Step | undefined;
  for (let round = 0; round < MOST_BISECTIONS && !(inside && inside.length >= radius / 2); round++) {
    const middle = (low + high) / 2;
    const step = dampedStep(problem, place, scale, 10 ** middle);
    if (step.length <= radius) [high, inside] = [middle, step];
    else low = middle;
  }
  return inside ?? { end: place.parameters, length: 0, predicted: 0 };
}
