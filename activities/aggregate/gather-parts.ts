import type { Columns } from "../../shared/protocol/fit-results.js";
import { getRowLayout, type SourceRows } from "../../shared/storage/run/row-layout.js";
import { loadPart } from "../../shared/storage/run/stored-part.js";
import { type RunRef, type StepContext, Workspace } from "../../shared/storage/run/workspace.js";
import { removeStripe, type Stripe, StripeWriter } from "../../shared/storage/tables/column-spill.js";
import type { ResultPart } from "../../shared/storage/tables/result-part.js";
import { fitIdentities, partKey } from "../fit/part-key.js";
import type { ChunkList } from "../read/list-chunks.js";

/** `count` rows of a part from `row` on are the results' rows from `target` on. */
interface Placement {
  row: number;
  count: number;
  target: number;
}

export interface Gathered {
  stripe: Stripe;
  /** Missing or damaged; the damaged have been deleted. Unless it is 0, the stripe is not whole. */
  lostParts: number;
  devices: ResultPart["device"][];
}

/** Spills the results' rows `start` to `end` in input order. Each part is read once, however its sources are spread. */
export async function gatherParts(
  { store, scratchFolder, checkpoint }: StepContext,
  run: RunRef,
  list: ChunkList,
  start: number,
  end: number,
): Promise<Gathered> {
  const workspace = new Workspace(store, run, checkpoint);
  const fits = fitIdentities(await workspace.getSpec());
  const sources = await getRowLayout(workspace, list.sourcePages);
  const devices = new Map<string, ResultPart["device"]>();
  const filled: Placement[][] = [];
  let lostParts = 0;
  const writer = new StripeWriter(scratchFolder, start, end - start);
  try {
    for (const [key, placements] of placementsByPart(fits, sources, start, end)) {
      checkpoint();
      const part = await loadPart(workspace, key);
      if (part) {
        if (part.device) devices.set(JSON.stringify(part.device), part.device);
        place(writer, part.columns, placements, filled);
        filled.push(placements);
      } else {
        // Carry on, so that one more round mends them all.
        lostParts++;
      }
    }
  } catch (error) {
    removeStripe(writer.stripe);
    throw error;
  } finally {
    writer.close();
  }
  return { stripe: writer.stripe, lostParts, devices: [...devices.values()] };
}

function placementsByPart(fits: string[], sources: SourceRows[], start: number, end: number): Map<string, Placement[]> {
  const byPart = new Map<string, Placement[]>();
  let rowsBefore = 0;
  const segments = sources.flatMap((source) => source.segments);
  for (const [fit, segment] of eachWithEach(fits, segments)) {
    const target = Math.max(rowsBefore, start);
    const row = segment.row + target - rowsBefore;
    rowsBefore += segment.count;
    const count = Math.min(rowsBefore, end) - target;
    if (count <= 0) continue;
    const key = partKey(fit, segment.chunk);
    const placements = byPart.get(key) ?? [];
    byPart.set(key, placements);
    const last = placements.at(-1);
    if (last && last.row + last.count === row && last.target + last.count === target) last.count += count;
    else placements.push({ row, count, target });
  }
  return byPart;
}

function* eachWithEach<First, Second>(firsts: First[], seconds: Second[]): Iterable<[First, Second]> {
  for (const first of firsts) for (const second of seconds) yield [first, second];
}

/** Parts need not all have the same columns: a map has coordinates, a single spectrum has none. */
function place(writer: StripeWriter, columns: Columns, placements: Placement[], filled: Placement[][]): void {
  const writeNulls = (name: string, where: Placement[]): void => {
    for (const { count, target } of where) writer.write(name, target, new Float64Array(count).fill(NaN));
  };
  for (const name of writer.stripe.columns.keys()) if (!columns.has(name)) writeNulls(name, placements);
  for (const [name, column] of columns) {
    if (!writer.stripe.columns.has(name)) writeNulls(name, filled.flat());
    for (const { row, count, target } of placements) {
      const end = row + count;
      writer.write(name, target, Array.isArray(column) ? column.slice(row, end) : column.subarray(row, end));
    }
  }
}
