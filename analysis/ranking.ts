import type { Ranking } from "../shared/protocol/run.js";

/** One variant's column, as a new array. */
type ColumnOf = (variant: number, name: "aic" | "bic" | "points") => Float64Array;

/** The criteria of variants that fit the same data, summed over `spectra`. */
export interface RankingTally {
  spectra: number;
  sums: { aic: number; bic: number; wins: number }[];
}

/**
 * Sums over the spectra for which all variants have a criterion from the same number of points. A fit that did not
 * converge counts too: leaving it out would drop just the spectra on which the larger model has nothing to fit.
 */
export function tallyVariants(variants: readonly number[], columnOf: ColumnOf): RankingTally {
  const points = columnOf(variants[0], "points");
  const isCompared = new Uint8Array(points.length).fill(1);
  const lowest = new Float64Array(points.length).fill(Infinity);
  for (const variant of variants) {
    const [bic, own] = [columnOf(variant, "bic"), columnOf(variant, "points")];
    for (let row = 0; row < points.length; row++) {
      if (!Number.isFinite(bic[row]) || own[row] !== points[row]) isCompared[row] = 0;
      lowest[row] = Math.min(lowest[row], bic[row]);
    }
  }
  const spectra = isCompared.reduce((count, flag) => count + flag, 0);
  const total = (column: Float64Array, term = (value: number, _row: number): number => value): number =>
    column.reduce((sum, value, row) => (isCompared[row] ? sum + term(value, row) : sum), 0);
  const sums = variants.map((variant) => {
    const bics = columnOf(variant, "bic");
    return {
      aic: total(columnOf(variant, "aic")),
      bic: total(bics),
      wins: total(bics, (value, row) => Number(value === lowest[row])),
    };
  });
  return { spectra, sums };
}

export function mergeRankingTallies(first: RankingTally, second: RankingTally): RankingTally {
  const sums = first.sums.map(({ aic, bic, wins }, at) => {
    const other = second.sums[at];
    return { aic: aic + other.aic, bic: bic + other.bic, wins: wins + other.wins };
  });
  return { spectra: first.spectra + second.spectra, sums };
}

/** In the order of the tally's variants. Undefined if no spectrum could be compared. */
export function rankVariants({ spectra, sums }: RankingTally): Ranking[] | undefined {
  if (spectra === 0) return undefined;
  const [leastAic, leastBic] = [Math.min(...sums.map(({ aic }) => aic)), Math.min(...sums.map(({ bic }) => bic))];
  return sums.map(
    ({ aic, bic, wins }): Ranking => ({
      rank: 1 + sums.filter((other) => other.bic < bic).length,
      aic_rank: 1 + sums.filter((other) => other.aic < aic).length,
      aic,
      bic,
      delta_aic: aic - leastAic,
      delta_bic: bic - leastBic,
      share_won: wins / spectra,
      spectra,
    }),
  );
}
