// A scope in one tile is summarised there. Of one in several, each tile stores its share, and a task for each column merges them.
import { type ColumnShare, sharesOf, summariseShares } from "../../../analysis/column-shares.js";
import {
  type ColumnSummary,
  correlatedRows,
  mergeRowCounts,
  type RowCounts,
  summarisedColumns,
  summariseRows,
  summaryOf,
  tallyRows,
} from "../../../analysis/row-summary.js";
import type { RowSummary } from "../../../shared/protocol/run.js";
import { inRanges, isWithin, rowsIn, shareOf } from "../../../shared/storage/row-ranges.js";
import type { HeldRows } from "../../../shared/storage/tables/held-rows.js";
import { RangeTable } from "../review/peer-groups.js";
import type { Aggregation } from "../tiles/aggregation.js";
import { fetchEach } from "../tiles/partials.js";
import type { Scope } from "../tiles/tiling.js";
import { BucketWriter, listBuckets, readBuckets, type StoredBucket, type Stretch } from "./stored-buckets.js";

/** By scope. */
interface TileSummaries {
  whole: Record<number, RowSummary>;
  counts: Record<number, RowCounts>;
}

/** By scope and column. */
type TileShares = Record<number, ColumnShare<Stretch>[][]>;

export async function summariseTile(aggregation: Aggregation, number: number, held: HeldRows): Promise<void> {
  const { tiling, partials, checkpoint } = aggregation;
  const summaries: TileSummaries = { whole: {}, counts: {} };
  const shares: TileShares = {};
  const buckets = new BucketWriter();
  for (const { number: scope, ranges, rules } of tiling.scopes) {
    const share = shareOf(ranges, tiling.tiles[number]);
    if (share.count === 0) continue;
    const table = new RangeTable(held, inRanges(ranges, share.first, share.count));
    if (share.count === rowsIn(ranges)) {
      summaries.whole[scope] = summariseRows(table, rules, checkpoint);
      continue;
    }
    const correlated = correlatedRows(rowsIn(ranges))
      .filter((row) => isWithin(row, share))
      .map((row) => row - share.first);
    const { counts, columns } = tallyRows(table, rules, correlated, (column) => {
      checkpoint();
      return sharesOf(column, (values) => buckets.add(values));
    });
    [summaries.counts[scope], shares[scope]] = [counts, columns];
  }
  await buckets.store(partials, number);
  await partials.putPage(`shares ${number}`, shares);
  await partials.putPage(`summaries ${number}`, summaries);
}

/** Gives the shares of any of a divided scope's columns, in the order of the tiles. */
export async function openShares(
  { tiling, partials }: Aggregation,
  scope: Scope,
): Promise<(column: number) => Promise<ColumnShare<StoredBucket[]>[]>> {
  const tiles = await fetchEach(tiling.tilesOf(scope.ranges), async (tile) => {
    return { tile, columns: (await partials.page<TileShares>(`shares ${tile}`))[scope.number] };
  });
  return async (column) => {
    const stored = tiles.flatMap(({ tile, columns }) => columns[column].map((share) => ({ tile, share })));
    return fetchEach(stored, async ({ tile, share }) => {
      return {
        ...share,
        kept: await partials.reading(`buckets ${tile}`, (file) => listBuckets(file, tile, share.kept)),
      };
    });
  };
}

/** Merges that one of the `summarisedColumns` of every divided scope. */
export async function summariseColumn(aggregation: Aggregation, column: number): Promise<void> {
  const { tiling, partials } = aggregation;
  const byScope: Record<number, ColumnSummary> = {};
  for (const scope of tiling.dividedScopes) {
    if (column >= summarisedColumns(scope.rules.quantities).length) continue;
    const shares = await (await openShares(aggregation, scope))(column);
    byScope[scope.number] = await summariseShares(shares, (buckets) => readBuckets(partials, buckets));
  }
  await partials.putPage(`column ${column}`, byScope);
}

/** By the scopes' numbers. */
export async function scopeSummaries({ tiling, partials }: Aggregation): Promise<RowSummary[]> {
  const tiles = await fetchEach([...tiling.tiles.keys()], (tile) => partials.page<TileSummaries>(`summaries ${tile}`));
  const columns = await fetchEach([...Array(tiling.dividedColumns).keys()], (column) =>
    partials.page<Record<number, ColumnSummary>>(`column ${column}`),
  );
  return tiling.scopes.map(({ number, ranges, rules }) => {
    const own = tiling.tilesOf(ranges).map((tile) => tiles[tile]);
    if (own.length === 1) return own[0].whole[number];
    const counts = own.map((tile) => tile.counts[number]).reduce(mergeRowCounts);
    const described = columns.map((byScope) => byScope[number]);
    return summaryOf(counts, described, rules);
  });
}
