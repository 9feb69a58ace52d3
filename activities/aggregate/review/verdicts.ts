import { detectPeaks, UNDETECTED } from "../../../analysis/detection.js";
import { type RowFindings, verdictsOf } from "../../../analysis/outliers/findings.js";
import type { Column } from "../../../shared/protocol/fit-results.js";
import { inRanges, type RowRange, shareOf } from "../../../shared/storage/row-ranges.js";
import { EXCERPT_ROW, type HeldRows } from "../../../shared/storage/tables/held-rows.js";
import type { Aggregation } from "../tiles/aggregation.js";
import { loadRescuedFits } from "../tiles/load-rows.js";
import type { Tiling } from "../tiles/tiling.js";
import type { RegionCells } from "./merge-reviews.js";
import { RangeTable } from "./peer-groups.js";

/** The columns that aggregation adds, each with whether it holds text. */
export const VERDICT_KINDS: HeldRows["kinds"] = [
  ["not_detected", true],
  ["rescued", false],
  ["outlier", false],
  ["outlier_reasons", true],
  ["outlier_score", false],
  ["region", false],
];

/** A tile's rows as they stand in the results. */
export async function loadJudgedTile(aggregation: Aggregation, number: number, threshold: number): Promise<HeldRows> {
  const { tiling, partials } = aggregation;
  const tile = tiling.tiles[number];
  const { first, count } = tile;
  const { held, rescues } = await loadRescuedFits(aggregation, [tile]);
  const [rescued, outlier] = [new Float64Array(count), new Float64Array(count)];
  const [outlier_score, region] = [new Float64Array(count).fill(NaN), new Float64Array(count).fill(NaN)];
  const outlier_reasons = new Array<string | null>(count).fill(null);
  for (const row of rescues[0].get(EXCERPT_ROW) as Float64Array) rescued[row - first] = 1;
  for (const { row, score, reasons } of verdictsOf(await partials.page<RowFindings[]>(`findings ${number}`), threshold))
    [outlier[row - first], outlier_score[row - first], outlier_reasons[row - first]] = [1, score, reasons];
  for (const [row, own] of await partials.page<RegionCells>(`regions ${number}`)) region[row - first] = own;
  const not_detected = undetectedNames(tiling, held, tile);
  const verdicts = { not_detected, rescued, outlier, outlier_reasons, outlier_score, region };
  held.add(new Map<string, Column>(Object.entries(verdicts)), first, count);
  return held;
}

function undetectedNames(tiling: Tiling, held: HeldRows, tile: RowRange): (string | null)[] {
  const names = new Array<string | null>(tile.count).fill(null);
  for (const [variant, { quantities, detection }] of tiling.rules.entries()) {
    const all = [tiling.rowsOf(variant)];
    const share = shareOf(all, tile);
    if (share.count === 0) continue;
    const table = new RangeTable(held, inRanges(all, share.first, share.count));
    const [status, start] = [table.texts("status"), table.resultRow(0) - tile.first];
    for (const [component, states] of detectPeaks(table, quantities, detection)) {
      for (let row = states.indexOf(UNDETECTED); row >= 0; row = states.indexOf(UNDETECTED, row + 1)) {
        if (status[row] !== "converged") continue;
        names[start + row] = names[start + row] === null ? component : `${names[start + row]}, ${component}`;
      }
    }
  }
  return names;
}
