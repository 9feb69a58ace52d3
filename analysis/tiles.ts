import type { Arrangement } from "./arrangement.js";

/** A tile's columns are held in memory. Half of `rows` is still more than `MANY_ROWS`, so a cut changes no screen. */
const MOST = { rows: 1 << 18, values: 1 << 25 };
/** A tile of whole files is closed at this fraction of the most, since they need no margins and more threads get work. */
const PACKED_FRACTION = 1 / 8;
/** The neighbour test looks 8 lines away. Half of the longest region, and its surroundings, fit into 16. */
const MARGIN_LINES = 16;
/** Of a tile's most rows: the least margin, which is that of a series, and the largest. */
const MARGIN_FRACTION = { least: 1 / 128, most: 2 };

/** `count` consecutive rows. */
export interface Tile {
  first: number;
  count: number;
}

export function mostTileRows(columns: number): number {
  return Math.min(MOST.rows, Math.ceil(MOST.values / columns));
}

/** Cuts the rows of files of these lengths into tiles. Only a file of more than `most` rows is cut, into equal tiles. */
export function cutIntoTiles(lengths: Iterable<number>, most: number): Tile[] {
  const tiles: Tile[] = [];
  let rows = 0;
  for (const length of lengths) {
    const last = tiles.at(-1);
    if (last && last.count + length <= PACKED_FRACTION * most) last.count += length;
    else {
      const pieces = Math.ceil(length / most);
      const edge = (piece: number): number => rows + Math.round((length * piece) / pieces);
      for (let piece = 0; piece < pieces; piece++)
        tiles.push({ first: edge(piece), count: edge(piece + 1) - edge(piece) });
    }
    rows += length;
  }
  return tiles;
}

/** How many rows before and after a tile's share of a group hold its neighbours, if the group is in the order of its scan. */
export function marginRows(share: Arrangement, groupRows: number, most: number): number {
  let line = 0;
  if (share.kind === "map")
    line = share.grid ? Math.max(share.grid.xs.length, share.grid.ys.length) : Math.sqrt(groupRows);
  return Math.ceil(Math.min(MARGIN_FRACTION.most * most, Math.max(MARGIN_FRACTION.least * most, MARGIN_LINES * line)));
}
