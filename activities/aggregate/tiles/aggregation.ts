import { memorySource } from "../../../shared/storage/byte-source.js";
import { getRowLayout } from "../../../shared/storage/run/row-layout.js";
import { type RunRef, type StepContext, Workspace } from "../../../shared/storage/run/workspace.js";
import { type PartialStore, Partials } from "./partials.js";
import { Tiling } from "./tiling.js";

/** What every task of aggregation works with. */
export interface Aggregation extends StepContext {
  workspace: Workspace;
  tiling: Tiling;
  partials: Partials;
  /** The partial results of a single tile stay in memory, where these are the pieces of each. */
  held?: Map<string, Uint8Array[]>;
}

/** A thread works out a round's tiling once. */
class LastTiling {
  page = "";
  tiling?: Tiling;
}

/** Without `sourcePages`, it asks the page that `announceTiling` left. */
export async function openAggregation(context: StepContext, run: RunRef, sourcePages?: number): Promise<Aggregation> {
  const { store, checkpoint, memory } = context;
  const workspace = new Workspace(store, run, checkpoint);
  const last = memory.of(LastTiling);
  let tiling = last.page === workspace.tiling ? last.tiling : undefined;
  if (!tiling) {
    const pages = sourcePages ?? (await workspace.getPage<number>(workspace.tiling));
    tiling = new Tiling(await workspace.getSpec(), await getRowLayout(workspace, pages), pages);
    Object.assign(last, { page: workspace.tiling, tiling });
  }
  const held = tiling.tiles.length === 1 ? new Map<string, Uint8Array[]>() : undefined;
  const partials = new Partials(held ? inMemory(held) : store, workspace.shelf("tiles"), tiling.digest, checkpoint);
  return { ...context, workspace, tiling, partials, held };
}

export function announceTiling({ workspace, tiling }: Aggregation): Promise<void> {
  return workspace.putPage(workspace.tiling, tiling.sourcePages);
}

function inMemory(held: Map<string, Uint8Array[]>): PartialStore {
  const whole = (location: string): Uint8Array | undefined => {
    const pieces = held.get(location);
    return pieces && Buffer.concat(pieces);
  };
  return {
    get: async (location) => whole(location),
    open: async (location) => memorySource(location, whole(location) ?? new Uint8Array(0)),
    async put(location, content) {
      const pieces: Uint8Array[] = [];
      for await (const piece of content) pieces.push(piece);
      held.set(location, pieces);
    },
  };
}
