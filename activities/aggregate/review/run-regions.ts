import type { RegionDescription } from "../../../analysis/regions/description.js";
import type { Region } from "../../../shared/protocol/run.js";
import type { Tiling } from "../tiles/tiling.js";

/** About 4 MB of summary.json. */
const MOST_DESCRIBED = 5000;

/** A region as one tile sees it. Its rows ascend, and some may be in the tile's margin. */
export interface TileRegion {
  rows: number[];
  description: RegionDescription;
}

export type NumberedRegion = TileRegion & { region: number };

/** Numbers the regions through the run. One on an edge is found by both tiles, and the larger view of it stands. */
export function numberRegions(found: readonly TileRegion[]): NumberedRegion[] {
  const taken = new Set<number>();
  const distinct = found
    .toSorted((a, b) => b.rows.length - a.rows.length)
    .filter(({ rows }) => {
      if (rows.some((row) => taken.has(row))) return false;
      for (const row of rows) taken.add(row);
      return true;
    });
  return distinct.sort((a, b) => a.rows[0] - b.rows[0]).map((one, at) => ({ ...one, region: at + 1 }));
}

/** Those with the highest contrast, as summary.json lists them. */
export function describeRegions(numbered: readonly NumberedRegion[], tiling: Tiling): Region[] {
  return numbered
    .toSorted((a, b) => b.description.differences[0].contrast - a.description.differences[0].contrast)
    .slice(0, MOST_DESCRIBED)
    .sort((a, b) => a.region - b.region)
    .map(({ region, rows: [row], description }) => {
      const [{ variant, source, index }] = tiling.segmentsOf({ first: row, count: 1 });
      return { region, variant: tiling.spec.study?.variants[variant].name, source, index, row, ...description };
    });
}
