import { isAllFinite } from "../shared/numerics/finite.js";
import { nearestIndex } from "../shared/numerics/interpolation.js";

/** How the spectra of a group lie: over a surface, or one after another. */
export type Arrangement =
  { kind: "map"; x: Float64Array; y: Float64Array; grid?: Grid } | { kind: "series"; name: string; at: Float64Array };

/** The distinct coordinates, ascending, of positions that lie on a lattice and fill a fair fraction of it. */
export interface Grid {
  xs: Float64Array;
  ys: Float64Array;
}

const LEAST_FILLED = 0.4;

/** `variables` are the columns that came with the spectra. Without any that varies, a series runs in input order, by `rowNumber`. */
export function arrangementOf(
  count: number,
  variables: readonly string[],
  read: (name: string) => Float64Array,
  rowNumber = (row: number): number => row,
): Arrangement {
  const varying = new Map<string, Float64Array>();
  for (const name of variables) {
    const values = read(name);
    if (isAllFinite(values) && varies(values)) varying.set(name, values);
  }
  const [x, y] = [varying.get("map_x"), varying.get("map_y")];
  if (x && y && !isLine(x, y)) return { kind: "map", x, y, grid: gridOf(x, y, count) };
  const [[name, at] = ["row", new Float64Array(count).map((_, row) => rowNumber(row))]] = varying;
  return { kind: "series", name, at };
}

/** The grid of `count` positions, from those of its shares. */
export function joinGrids(shares: readonly Record<keyof Grid, number[]>[], count: number): Grid | undefined {
  const [x, y] = (["xs", "ys"] as const).map((axis) => Float64Array.from(shares.flatMap((share) => share[axis])));
  return gridOf(x, y, count);
}

/** The number of each value's nearest centre. */
export function gridSteps(centres: Float64Array, values: Float64Array): Float64Array {
  const steps = new Float64Array(values.length);
  let step = 0;
  for (let row = 0; row < values.length; row++) {
    // A scan mostly stays where it was, or goes one step on.
    if (step + 1 < centres.length && centres[step + 1] === values[row]) step++;
    else if (centres[step] !== values[row]) step = nearestIndex(centres, values[row]);
    steps[row] = step;
  }
  return steps;
}

function gridOf(x: Float64Array, y: Float64Array, count: number): Grid | undefined {
  const grid = { xs: distinct(x), ys: distinct(y) };
  return count >= LEAST_FILLED * grid.xs.length * grid.ys.length ? grid : undefined;
}

function varies(values: Float64Array): boolean {
  for (let row = 1; row < values.length; row++) if (values[row] !== values[0]) return true;
  return false;
}

function isLine(x: Float64Array, y: Float64Array): boolean {
  const [dx, dy] = [x[x.length - 1] - x[0], y[y.length - 1] - y[0]];
  const reach = 1e-3 * Math.abs(dx * dy);
  return reach > 0 && x.every((_, i) => Math.abs((x[i] - x[0]) * dy - (y[i] - y[0]) * dx) <= reach);
}

/** Values that differ by the rounding of a stage's readout count as one. */
function distinct(values: Float64Array): Float64Array {
  const seen = new Set<number>();
  // Each line of a scan mostly repeats the one before.
  const period = Math.max(1, values.indexOf(values[0], 1));
  for (let i = 0; i < values.length; i++) if (i < period || values[i] !== values[i - period]) seen.add(values[i]);
  const sorted = Float64Array.from(seen).sort();
  const slack = 1e-5 * (sorted[sorted.length - 1] - sorted[0]);
  return sorted.filter((value, i) => i === 0 || value - sorted[i - 1] > slack);
}
