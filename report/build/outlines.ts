import type { Arrangement } from "../../analysis/arrangement.js";
import { nearestIndex } from "../../shared/numerics/interpolation.js";
import type { Edge, RegionOutline } from "../content.js";

const MOST_OUTLINES = 500;

/** `numbers` is the column `region` of a map or a series. */
export function outlinesOf(numbers: Float64Array, arrangement: Arrangement): RegionOutline[] {
  const regions = outlinedRows(numbers);
  if (regions.size === 0) return [];
  const edgesOf = outliner(arrangement);
  return [...regions].map(([region, rows]) => ({ region, edges: edgesOf(rows) }));
}

/** By region, for those that get an outline. */
export function outlinedRows(numbers: Float64Array): Map<number, number[]> {
  const regions = new Map<number, number[]>();
  for (let row = 0; row < numbers.length; row++) {
    if (!(numbers[row] > 0)) continue;
    if (regions.has(numbers[row])) regions.get(numbers[row])?.push(row);
    else if (regions.size < MOST_OUTLINES) regions.set(numbers[row], [row]);
  }
  return regions;
}

function outliner(arrangement: Arrangement): (rows: number[]) => Edge[] {
  if (arrangement.kind === "series") {
    const { at } = arrangement;
    const margin = spanOf(at) / at.length / 2;
    return (rows) => box(limitsOf(at, rows, margin), [0, 1]);
  }
  const { x, y, grid } = arrangement;
  if (!grid) {
    const margin = Math.sqrt((spanOf(x) * spanOf(y)) / x.length) / 2;
    return (rows) => box(limitsOf(x, rows, margin), limitsOf(y, rows, margin));
  }
  return (rows) => {
    const cells = rows.map((row) => [nearestIndex(grid.xs, x[row]), nearestIndex(grid.ys, y[row])]);
    const isOutside = (i: number, j: number): boolean => !cells.some(([column, line]) => column === i && line === j);
    return cells.flatMap(([i, j]) => {
      const isBorder = [isOutside(i - 1, j), isOutside(i + 1, j), isOutside(i, j - 1), isOutside(i, j + 1)];
      return box(cellOf(grid.xs, i), cellOf(grid.ys, j)).filter((_, side) => isBorder[side]);
    });
  };
}

/** Its left, right, lower and upper sides. */
function box([left, right]: number[], [bottom, top]: number[]): Edge[] {
  return [
    [left, bottom, left, top],
    [right, bottom, right, top],
    [left, bottom, right, bottom],
    [left, top, right, top],
  ];
}

/** Halfway to the next centre on either side. */
function cellOf(centres: Float64Array, at: number): number[] {
  const [before, own, after] = [centres[at - 1], centres[at], centres[at + 1]];
  return [(own + (before ?? 2 * own - after)) / 2, (own + (after ?? 2 * own - before)) / 2];
}

function limitsOf(places: Float64Array, rows: number[], margin: number): number[] {
  const own = rows.map((row) => places[row]);
  return [Math.min(...own) - margin, Math.max(...own) + margin];
}

function spanOf(places: Float64Array): number {
  return places.reduce((a, b) => Math.max(a, b)) - places.reduce((a, b) => Math.min(a, b));
}
