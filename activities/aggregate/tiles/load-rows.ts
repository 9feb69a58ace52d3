import type { Columns } from "../../../shared/protocol/fit-results.js";
import type { RowRange } from "../../../shared/storage/row-ranges.js";
import { loadPart } from "../../../shared/storage/run/stored-part.js";
import { HeldRows } from "../../../shared/storage/tables/held-rows.js";
import type { ResultPart } from "../../../shared/storage/tables/result-part.js";
import { partKey } from "../../fit/part-key.js";
import type { Aggregation } from "./aggregation.js";
import { Lost } from "./partials.js";
import type { Tiling } from "./tiling.js";

/** Enough to hide a remote store's delay. */
const PARTS_AHEAD = 8;

/** `count` rows of a part from `row` on are the results' rows from `first` on. */
interface Placement extends RowRange {
  row: number;
}

/** Adds those rows as they were first fitted, or only the columns `names`. Returns what fitted them. */
export async function loadFits(
  { workspace, tiling, checkpoint }: Aggregation,
  held: HeldRows,
  ranges: readonly RowRange[],
  names?: readonly string[],
): Promise<ResultPart["device"][]> {
  const devices: ResultPart["device"][] = [];
  const wanted = [...placementsByPart(tiling, ranges)];
  let isWhole = true;
  for (let next = 0; next < wanted.length; next += PARTS_AHEAD) {
    checkpoint();
    const some = wanted.slice(next, next + PARTS_AHEAD);
    for (const [at, part] of (await Promise.all(some.map(([key]) => loadPart(workspace, key)))).entries()) {
      // Carry on, since loading deletes a damaged part, and then one more round mends them all.
      if (!part) isWhole = false;
      else place(held, part.columns, some[at][1], names);
      if (part?.device) devices.push(part.device);
    }
  }
  if (!isWhole) throw new Lost("a part");
  return devices;
}

/** The same rows with their rescues, once their tiles have been reviewed. */
export async function loadRescuedFits(
  aggregation: Aggregation,
  ranges: readonly RowRange[],
  names?: readonly string[],
): Promise<{ held: HeldRows; rescues: Columns[] }> {
  const held = new HeldRows();
  await loadFits(aggregation, held, ranges, names);
  const rescues: Columns[] = [];
  for (const tile of aggregation.tiling.tilesOf(ranges))
    rescues.push(await aggregation.partials.columns(`rescues ${tile}`));
  for (const patch of rescues) held.patch(patch);
  return { held, rescues };
}

export function distinctDevices(devices: readonly ResultPart["device"][]): ResultPart["device"][] {
  return [...new Map(devices.map((device) => [JSON.stringify(device), device])).values()];
}

/** Each part is read once, however its sources are spread. */
function placementsByPart(tiling: Tiling, ranges: readonly RowRange[]): Map<string, Placement[]> {
  const byPart = new Map<string, Placement[]>();
  for (const range of ranges) {
    for (const { variant, chunk, row, first, count } of tiling.segmentsOf(range)) {
      const key = partKey(tiling.fits[variant], chunk);
      const placements = byPart.get(key) ?? [];
      byPart.set(key, placements);
      const last = placements.at(-1);
      if (last && last.row + last.count === row && last.first + last.count === first) last.count += count;
      else placements.push({ row, first, count });
    }
  }
  return byPart;
}

function place(held: HeldRows, columns: Columns, placements: Placement[], names?: readonly string[]): void {
  const [{ length }] = columns.values();
  for (const { row, first, count } of placements) {
    // Otherwise they are copied: equal files share a part's rows, and a few cells should not keep all of it in memory.
    if (!names && placements.length === 1 && 2 * count >= length) held.add(columns, first, count, row);
    else {
      const kept = [...columns].filter(([name]) => names?.includes(name) ?? true);
      held.add(new Map(kept.map(([name, values]) => [name, values.slice(row, row + count)])), first, count);
    }
  }
}
