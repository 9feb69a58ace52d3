// The panel of a group that lies in several tiles. Each tile stores the few rows that the panel can show.
import { type Arrangement, arrangementOf } from "../../../analysis/arrangement.js";
import { countBuckets } from "../../../analysis/buckets.js";
import { summarisedColumns } from "../../../analysis/row-summary.js";
import { binOf, countIn, emptyHistogram } from "../../../report/build/histogram.js";
import { buildPanel, evenRows, markedRows, type PanelPlan, rowsOnLattice } from "../../../report/build/panel.js";
import type { Columns } from "../../../shared/protocol/fit-results.js";
import { inRanges, isWithin, type RowRange, rowsIn } from "../../../shared/storage/row-ranges.js";
import { EXCERPT_ROW, HeldRows } from "../../../shared/storage/tables/held-rows.js";
import { VARIABLE_PREFIX } from "../../fit/part-key.js";
import type { RunReview } from "../review/merge-reviews.js";
import { type PeerGroup, RangeTable } from "../review/peer-groups.js";
import { openShares } from "../summary/scope-summaries.js";
import { readBuckets } from "../summary/stored-buckets.js";
import type { Aggregation } from "../tiles/aggregation.js";
import { fetchEach } from "../tiles/partials.js";
import type { Scope } from "../tiles/tiling.js";
import { valuesAPanel } from "./illustrate.js";
import { Illustrator } from "./illustrator.js";

/** In an excerpt, each row's number in its group. */
const GROUP_ROW = "excerpt:group row";

type StoredGrid = RunReview["grids"][number] | undefined;

export function excerptForPanel(
  held: HeldRows,
  { ranges, variables }: PeerGroup,
  share: RowRange,
  { quantities, plotted, room }: PanelPlan,
  grid: StoredGrid,
): Columns {
  const table = new RangeTable(held, inRanges(ranges, share.first, share.count));
  const drawn = grid
    ? rowsOnLattice(onGrid(table, grid), room)
    : evenRows(rowsIn(ranges), room)
        .filter((row) => isWithin(row, share))
        .map((row) => row - share.first);
  const rows = Float64Array.from(new Set([...drawn, ...markedRows(table)])).sort();
  const measured = [...plotted, ...quantities].flatMap(({ column }) => [column, `${column}_err`]);
  const names = ["status", "outlier_score", "region", "signal_to_noise", ...measured];
  const excerpt = held.excerpt(
    rows.map((row) => table.resultRow(row)),
    new Set([...names, ...variables.map((name) => VARIABLE_PREFIX + name)]),
  );
  return excerpt.set(
    GROUP_ROW,
    rows.map((row) => share.first + row),
  );
}

export async function mergePanel(aggregation: Aggregation, number: number, scope: Scope): Promise<void> {
  const { workspace, tiling, partials } = aggregation;
  const group = tiling.groups[number];
  const spectra = rowsIn(group.ranges);
  const held = new HeldRows();
  let count = 0;
  const excerptOf = (tile: number): Promise<Columns> => partials.columns(`panel ${number} from ${tile}`);
  for (const excerpt of await fetchEach(tiling.tilesOf(group.ranges), excerptOf)) {
    const { length } = excerpt.get(EXCERPT_ROW) as Float64Array;
    if (length > 0) held.add(excerpt, count, length);
    count += length;
  }
  const table = new RangeTable(held, [{ first: 0, count }]);
  const [resultRows, groupRows] = [table.numbers(EXCERPT_ROW), table.numbers(GROUP_ROW)];
  const grid: StoredGrid = (await partials.page<RunReview>("review")).grids[number];
  const plan = (await Illustrator.open(workspace, tiling.sourcePages, held)).plan(
    group,
    valuesAPanel(tiling.groups.length),
  );
  const even = new Set(evenRows(spectra, plan.room));
  const panel = buildPanel({
    ...plan,
    table: Object.assign(table, { resultRow: (row: number) => resultRows[row] }),
    arrangement: grid ? onGrid(table, grid) : offGrid(table, group.variables, groupRows),
    excerpt: { spectra, isEven: (row) => even.has(groupRows[row]) },
  });

  // The histograms count all rows, from the buckets of the statistics.
  const sharesOf = await openShares(aggregation, scope);
  for (const column of panel.columns) {
    const histogram = column.range ? emptyHistogram(spectra, column.range) : undefined;
    column.histogram = histogram;
    if (!histogram) continue;
    const shares = await sharesOf(summarisedColumns(plan.quantities).indexOf(column.name));
    await countBuckets(
      shares.flatMap(({ kept }) => kept),
      (value) => binOf(histogram, value),
      (bin, rows) => countIn(histogram, bin, rows),
      (buckets) => readBuckets(partials, buckets),
    );
  }
  await partials.putPage(`panel ${number}`, panel);
}

function onGrid(table: RangeTable, { xs, ys }: NonNullable<StoredGrid>): Arrangement {
  const [x, y] = ["map_x", "map_y"].map((name) => table.numbers(VARIABLE_PREFIX + name));
  return { kind: "map", x, y, grid: { xs: Float64Array.from(xs), ys: Float64Array.from(ys) } };
}

function offGrid(table: RangeTable, variables: string[], groupRows: Float64Array): Arrangement {
  const read = (name: string): Float64Array => table.numbers(VARIABLE_PREFIX + name);
  const arrangement = arrangementOf(table.rows, variables, read, (row) => groupRows[row]);
  return arrangement.kind === "map" ? { ...arrangement, grid: undefined } : arrangement;
}
