import { asNormalDeviate, centreAndScale } from "../../shared/numerics/robust.js";
import { finiteValues } from "../../shared/numerics/statistics.js";
import type { Neighbourhood } from "../neighbourhood.js";
import { crowdSizes, LEAST_PEERS, LEAST_SCORE, MANY_ROWS } from "./findings.js";
import { type Deviation, LEAST_SCATTER } from "./unlike-neighbours.js";

/** Another row keeps one company if it lies at least this fraction of the way out. */
const COMPANY = 0.6;
/** The MAD is worth this many degrees of freedom a row. */
const MAD_EFFICIENCY = 0.37;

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
  const least = values.length > manyRows ? LEAST_SCORE + 1 : LEAST_SCORE;
  const far: number[] = [];
  let count = 0;
  for (let row = 0; row < values.length; row++) {
    if (!Number.isNaN(values[row])) count++;
    if (Math.abs(values[row] - centre) > COMPANY * least * floor) far.push(row);
  }
  if (count < LEAST_PEERS) return [];
  const offsets = Float64Array.from(far, (row) => values[row] - centre).sort();
  const crowd = crowdSizes(count);
  return far.flatMap((row) => {
    const offset = values[row] - centre;
    const score = asNormalDeviate(offset / Math.max(floor, errors?.[row] || 0), Math.max(30, MAD_EFFICIENCY * count));
    if (!(score >= least)) return [];
    const nearer = countBelow(offsets, COMPANY * offset);
    const company = offset > 0 ? offsets.length - nearer : nearer;
    const touching = neighbourhood
      .of(row)
      .filter((other) => (values[other] - centre) / offset >= COMPANY && (areAlike?.(row, other) ?? true));
    const isCrowd = touching.length >= 2 ? company >= crowd.touching : !areAlike && company >= crowd.scattered;
    return isCrowd ? [] : { row, score, usual: centre };
  });
}

/** If many rows are unlike their neighbours, the sample is speckled, and only those with few equals anywhere count. */
export function withoutSpeckle(found: Deviation[], values: Float64Array): Deviation[] {
  const crowd = crowdSizes(values.length);
  if (found.filter(({ score }) => score >= LEAST_SCORE + 1).length < crowd.scattered / 2) return found;
  const sorted = finiteValues(values).sort();
  return found.filter(({ row, usual }) => {
    const reach = (1 - COMPANY) * Math.abs(values[row] - usual);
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
