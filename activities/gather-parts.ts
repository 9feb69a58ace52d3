import type { ColumnSpill } from "../shared/tables/column-spill.js";
import { decodePart, type ResultPart } from "../shared/tables/result-part.js";
import type { ReadSource } from "./catalogue.js";
import { partKey } from "./part-key.js";
import type { Workspace } from "./workspace.js";

/** `count` rows of a part from `row` on are the results' rows from `target` on. */
interface Placement {
  row: number;
  count: number;
  target: number;
}

interface Gathered {
  /** Missing or damaged; the damaged have been deleted. Unless it is 0, the spill is not whole. */
  lostParts: number;
  devices: ResultPart["device"][];
}

/** Copies the parts' rows to their places in input order. Each part is read once, however its sources are spread. */
export async function gatherParts(
  workspace: Workspace,
  fit: string,
  sources: ReadSource[],
  spill: ColumnSpill,
  checkpoint: () => void,
): Promise<Gathered> {
  const devices = new Map<string, ResultPart["device"]>();
  const filled: Placement[][] = [];
  let lostParts = 0;
  for (const [chunk, placements] of placementsByChunk(sources)) {
    checkpoint();
    const location = workspace.part(partKey(fit, chunk));
    const bytes = await workspace.store.get(location);
    const part = bytes && decodePart(bytes);
    if (!part) {
      // Carry on, so that one more round mends them all.
      await workspace.store.delete(location);
      lostParts++;
      continue;
    }
    devices.set(JSON.stringify(part.device), part.device);
    const known = new Set(spill.names);
    for (const name of known) if (!part.columns.has(name)) writeNulls(spill, name, placements);
    for (const [name, column] of part.columns) {
      if (!known.has(name)) writeNulls(spill, name, filled.flat());
      for (const { row, count, target } of placements) {
        const end = row + count;
        spill.write(name, target, Array.isArray(column) ? column.slice(row, end) : column.subarray(row, end));
      }
    }
    filled.push(placements);
  }
  return { lostParts, devices: [...devices.values()] };
}

function placementsByChunk(sources: ReadSource[]): Map<string, Placement[]> {
  const byChunk = new Map<string, Placement[]>();
  let target = 0;
  for (const { reading } of sources) {
    for (const { chunk, row, count } of reading.segments) {
      const placements = byChunk.get(chunk) ?? [];
      byChunk.set(chunk, placements);
      const last = placements.at(-1);
      if (last && last.row + last.count === row && last.target + last.count === target) last.count += count;
      else placements.push({ row, count, target });
      target += count;
    }
  }
  return byChunk;
}

function writeNulls(spill: ColumnSpill, name: string, placements: Placement[]): void {
  for (const { count, target } of placements) spill.write(name, target, new Float64Array(count).fill(NaN));
}
