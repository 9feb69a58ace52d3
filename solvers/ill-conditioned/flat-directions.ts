// J can have a flat direction for three reasons: the parameters are redundant, the fit has come to a degenerate point,
// or rounding hides what tells them apart. Only the first leaves a minimum whose other errors are right.
import { addTimes, type Direction, lengthOf, orthogonalise } from "../../shared/numerics/gram-schmidt.js";
import { VISIBLE_CHANGE } from "../false-minima.js";
import { directionsAt, type HostProblem, type Place, placeAt, weighted } from "./host-problem.js";
import { roundoffAt } from "./orthogonal-descent.js";
import { linearParameters, project } from "./projection.js";

/** A parameter with less than this share in a flat direction is not part of it, whatever the rounding. */
const LEAST_SHARE = 1e-6;
/** The errors of a flat direction's shares are taken to be this many times their first-order estimate. */
const SHARE_MARGIN = 100;
/** Each parameter is moved by up to these many decades, to part those that are equal by chance. */
const JIGGLES = [0.005, 0.2, 1.5, -1.5];
/** A pivot counts as firm elsewhere only at this many times the least, so that rounding cannot decide. */
const FIRMER = 10;
const ESCAPE_FACTORS = [1.00001, 0.99999, 1.001, 0.999, 1.1, 0.9, 2, 0.5, 10, 0.1];
/** Where else along x a flat direction is tried, and the share of the slopes that it must leave there to be seen. */
const STRETCHES = [0.5, 0.9, 1.1];
const SEEN_ELSEWHERE = 1e-3;

/** The flat directions, without the shares that are only rounding. */
export function flatDirections(problem: HostProblem, place: Place): Direction[] {
  const { firm, flat } = directionsAt(problem, place);
  const lengths = place.columns.map(lengthOf);
  const weakest = Math.min(1, ...firm.map(({ pivot }) => pivot));
  return flat.map((direction) => {
    const noise = Math.min(LEAST_SHARE, (SHARE_MARGIN * Math.max(direction.pivot, Number.EPSILON)) / weakest);
    const weights = direction.weights.map((weight, j) => (Math.abs(weight * lengths[j]) > noise ? weight : 0));
    return { ...direction, weights };
  });
}

/** The flat directions, if there are more than near `start`. A model that is as flat there is only redundant. */
export function degenerateDirections(problem: HostProblem, place: Place, start: Float64Array): Direction[] {
  const flat = flatDirections(problem, place);
  if (flat.length === 0) return flat;
  const { firm } = directionsAt(problem, place);
  const moving = [...firm, ...flat].map(({ leader }) => leader);
  const isFirmer = (jiggle: number): boolean => {
    const jiggled = start.map((value, j) => (moving.includes(j) ? value * 10 ** (jiggle * Math.sin(j + 1)) : value));
    const columns = placeAt(problem, confined(problem, jiggled))?.columns ?? [];
    const felt = moving.filter((j) => columns[j] && lengthOf(columns[j]) > 0);
    return orthogonalise(columns, felt, FIRMER * problem.leastPivot).firm.length > firm.length;
  };
  return JIGGLES.some(isFirmer) ? flat : [];
}

/**
 * Where two terms have merged, one has shrunk onto a point, or a pole has met one, a descent ends at what may be a saddle
 * or a shelf. Looks along the `flat` directions and each nonlinear parameter. Returns the lowest place, if it is lower.
 */
export function lowerPlaceNear(
  problem: HostProblem,
  place: Place,
  flat: readonly Direction[],
  start: Float64Array,
): Place | undefined {
  const { parameters } = place;
  const linear = linearParameters(problem, place);
  const nonlinear = [...problem.lower.keys()].filter((j) => !linear.includes(j));
  const members = nonlinear.filter((j) => flat.some(({ weights }) => weights[j] !== 0));
  const probes = ESCAPE_FACTORS.flatMap((factor) => [
    parameters.map((value, j) => (members.includes(j) ? factor * value : value)),
    ...nonlinear.map((j) => parameters.with(j, factor * parameters[j])),
    ...flat.map(({ leader, weights }) =>
      parameters.map((value, j) => value + ((factor - 1) * parameters[leader] * (weights[j] ?? 0)) / weights[leader]),
    ),
  ]);
  let lowest = place;
  for (const trial of [...probes, ...members.map((j) => parameters.with(j, start[j]))]) {
    const probe = project(problem, place, confined(problem, trial), linear);
    if (probe && probe.cost + roundoffAt(probe) < lowest.cost) lowest = probe;
  }
  return lowest.cost < place.cost * (1 - VISIBLE_CHANGE.double) - roundoffAt(place) ? lowest : undefined;
}

function confined({ lower, upper }: HostProblem, parameters: Float64Array): Float64Array {
  return parameters.map((value, j) => (j < lower.length ? Math.min(upper[j], Math.max(lower[j], value)) : value));
}

/** Redundant parameters are so at every x. Returns one that is not, and so is hidden only by rounding; else −1. */
export function hiddenParameter(problem: HostProblem, place: Place): number {
  const flat = flatDirections(problem, place);
  const lengths = place.columns.map(lengthOf);
  for (const stretch of flat.length > 0 ? STRETCHES : []) {
    const slopes = problem.curveAt(place.parameters, stretch).slopes.map((slope) => weighted(slope, place.factors));
    for (const { leader, weights } of flat) {
      const sum = new Float64Array(place.model.length);
      let terms = 0;
      for (const [j, weight] of weights.entries()) {
        if (weight === 0) continue;
        addTimes(weight, slopes[j], sum);
        terms += Math.abs(weight) * Math.max(lengths[j], lengthOf(slopes[j]));
      }
      if (lengthOf(sum) > SEEN_ELSEWHERE * terms) return leader;
    }
  }
  return -1;
}
