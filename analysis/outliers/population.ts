import { asNormalDeviate, centreAndScale, valuesAt } from "../../shared/numerics/robust.js";
import { finiteValues } from "../../shared/numerics/statistics.js";
import type { Neighbourhood } from "../neighbourhood.js";
import { crowdSizes } from "./findings.js";
import { LEAST_PEERS, LEAST_SCATTER, LEAST_SCORE, MANY_ROWS, POPULATION_TEST } from "./tuning.js";
import type { Deviation } from "./unlike-neighbours.js";

export interface PopulationOptions {
  errors?: Float64Array;
  manyRows?: number;
  /** Whether two rows that both stand out do so for one cause. */
  areAlike?(row: number, other: number): boolean;
}

/** The rows far from the median, in MADs, that are not part of a crowd: a second phase, or the end of a gradient. */
export function farFromPopulation(
  values: Float64Array,
  neighbourhood: Neighbourhood,
  { errors, areAlike, manyRows = MANY_ROWS }: PopulationOptions,
): Deviation[] {
  const { centre, scale } = centreAndScale(values);
  const floor = Math.max(scale, LEAST_SCATTER * Math.abs(centre));
  const least = values.length > manyRows ? POPULATION_TEST.leastScoreAmongMany : LEAST_SCORE;
  const { far, count } = rowsBeyond(values, centre, POPULATION_TEST.company * least * floor);
  if (count < LEAST_PEERS) return [];
  const offsets = valuesAt(values, far)
    .map((value) => value - centre)
    .sort();
  const crowd = crowdSizes(count);
  const freedom = Math.max(POPULATION_TEST.leastFreedom, POPULATION_TEST.madEfficiency * count);
  return far.flatMap((row) => {
    const offset = values[row] - centre;
    const deviations = offset / Math.max(floor, errors?.[row] || 0);
    // The score is never higher, and most rows that are far only keep others company.
    if (Math.abs(deviations) < least) return [];
    const score = asNormalDeviate(deviations, freedom);
    if (!(score >= least)) return [];
    const nearer = countBelow(offsets, POPULATION_TEST.company * offset);
    const company = offset > 0 ? offsets.length - nearer : nearer;
    const touching = neighbourhood
      .of(row)
      .filter(
        (other) => (values[other] - centre) / offset >= POPULATION_TEST.company && (areAlike?.(row, other) ?? true),
      );
    const isCrowd =
      touching.length >= POPULATION_TEST.leastTouching
        ? company >= crowd.touching
        : !areAlike && company >= crowd.scattered;
    return isCrowd ? [] : { row, score, usual: centre };
  });
}

/** `count` is that of all known values. */
function rowsBeyond(values: Float64Array, centre: number, distance: number): { far: number[]; count: number } {
  const far: number[] = [];
  let count = 0;
  for (let row = 0; row < values.length; row++) {
    if (!Number.isNaN(values[row])) count++;
    if (Math.abs(values[row] - centre) > distance) far.push(row);
  }
  return { far, count };
}

/** If many rows are unlike their neighbours, the sample is speckled, and only those with few equals anywhere count. */
export function withoutSpeckle(found: Deviation[], values: Float64Array): Deviation[] {
  const crowd = crowdSizes(values.length);
  const { speckle } = POPULATION_TEST;
  if (found.filter(({ score }) => score >= speckle.score).length < speckle.fraction * crowd.scattered) return found;
  const sorted = finiteValues(values).sort();
  return found.filter(({ row, usual }) => {
    const reach = (1 - POPULATION_TEST.company) * Math.abs(values[row] - usual);
    return countBelow(sorted, values[row] + reach) - countBelow(sorted, values[row] - reach) < crowd.scattered;
  });
}

function countBelow(sorted: Float64Array, limit: number): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] < limit) low = middle + 1;
    else high = middle;
  }
  return low;
}
