// The statistics of a column whose rows lie in several tiles.
import {
  finiteValues,
  MEDIAN_AT,
  type Moments,
  mergeMoments,
  mergeWeightedSums,
  moments,
  noStatistics,
  PROBABILITIES,
  statisticsOf,
  type WeightedSums,
  weightedMeanOf,
  weightedSums,
} from "../shared/numerics/statistics.js";
import type { ParameterStatistics } from "../shared/protocol/run.js";
import { type Bucket, medianDistanceOfBuckets, quantilesOfBuckets, type ReadBuckets } from "./buckets.js";
import type { ColumnSummary, SelectedColumn } from "./row-summary.js";

/** Some of a column's rows, of which at least one has a value. `kept` says where their values are. */
export interface ColumnShare<Kept> {
  areOutliers: boolean;
  moments: Moments;
  weighted?: WeightedSums;
  kept: Kept;
}

/** A tile's usual rows and its outliers, if it has any of them. `keep` is given values that it may reorder. */
export function sharesOf<Kept>(
  { values, errors, all, usual }: SelectedColumn,
  keep: (values: Float64Array) => Kept,
): ColumnShare<Kept>[] {
  const shareOf = (own: Float64Array, ownErrors: Float64Array, included: Uint8Array, areOutliers: boolean) => {
    const known = finiteValues(own, included);
    if (known.length === 0) return [];
    return [
      { areOutliers, moments: moments(known), weighted: weightedSums(own, ownErrors, included), kept: keep(known) },
    ];
  };
  const rows = usual ? rowsOnlyIn(all, usual) : [];
  const [outlying, theirErrors] = [values, errors].map((column) => Float64Array.from(rows, (row) => column[row]));
  return [
    ...shareOf(values, errors, usual ?? all, false),
    ...shareOf(outlying, theirErrors, new Uint8Array(rows.length).fill(1), true),
  ];
}

function rowsOnlyIn(first: Uint8Array, second: Uint8Array): number[] {
  const rows: number[] = [];
  for (let row = 0; row < first.length; row++) if (first[row] > second[row]) rows.push(row);
  return rows;
}

/** Sums are merged in the order of `shares`. */
export async function summariseShares<Own extends Bucket>(
  shares: readonly ColumnShare<Own[]>[],
  read: ReadBuckets<Own>,
): Promise<ColumnSummary> {
  const usual = shares.filter(({ areOutliers }) => !areOutliers);
  const all = await describe(shares, read);
  return { all, usual: usual.length < shares.length ? await describe(usual, read) : all };
}

async function describe<Own extends Bucket>(
  shares: readonly ColumnShare<Own[]>[],
  read: ReadBuckets<Own>,
): Promise<ParameterStatistics> {
  const sums = shares.flatMap(({ weighted }) => weighted ?? []);
  const weighted = weightedMeanOf(sums.length > 0 ? sums.reduce(mergeWeightedSums) : undefined);
  if (shares.length === 0) return { ...noStatistics(), ...weighted };
  const buckets = shares.flatMap(({ kept }) => kept);
  const levels = await quantilesOfBuckets(buckets, PROBABILITIES, read);
  const mad = await medianDistanceOfBuckets(buckets, levels[MEDIAN_AT], read);
  return { ...statisticsOf(shares.map((share) => share.moments).reduce(mergeMoments), levels, mad), ...weighted };
}
