import { MAD_TO_SD, median } from "../../shared/numerics/robust.js";
import type { Neighbourhood } from "../neighbourhood.js";
import { REGION_TEST } from "../outliers/tuning.js";

export type Level = (row: number) => number;
export type Slopes = [alongX: number, alongY: number];

/** The known rows around `rows`, in whole rings, until there are `count` of them or `mostRings`. */
export function ringsAround(
  rows: number[],
  level: Level,
  neighbourhood: Neighbourhood,
  count: number,
  mostRings: number,
): number[] {
  const seen = new Set(rows);
  const known: number[] = [];
  for (let ring = rows, rings = 0; known.length < count && rings < mostRings; rings++) {
    const next: number[] = [];
    for (const row of ring)
      for (const other of neighbourhood.touching(row)) if (seen.size < seen.add(other).size) next.push(other);
    for (const row of next) if (!Number.isNaN(level(row))) known.push(row);
    ring = next;
  }
  return known;
}

/** The medians of the slopes between touching rows, which the edge of a patch or a phase leaves alone. */
export function medianSlopes(rows: number[], level: Level, neighbourhood: Neighbourhood): Slopes {
  const { x, y } = neighbourhood;
  const alongX: number[] = [];
  const alongY: number[] = [];
  for (const a of rows) {
    for (const b of neighbourhood.touching(a)) {
      const [dx, dy, step] = [x[b] - x[a], y[b] - y[a], level(b) - level(a)];
      if (Number.isNaN(step)) continue;
      if (dx > 2 * Math.abs(dy)) alongX.push(step / dx);
      else if (dy > 2 * Math.abs(dx)) alongY.push(step / dy);
    }
  }
  return [significantMedian(alongX), significantMedian(alongY)];
}

function significantMedian(slopes: number[]): number {
  const centre = median(slopes);
  const error = (MAD_TO_SD * median(slopes.map((slope) => Math.abs(slope - centre)))) / Math.sqrt(slopes.length);
  return Math.abs(centre) > REGION_TEST.slopeErrors * error ? centre : 0;
}

/** The sizes of the differences between those of `rows` that touch. */
export function stepsAmong(rows: number[], level: Level, neighbourhood: Neighbourhood): number[] {
  const among = new Set(rows);
  const steps: number[] = [];
  for (const a of rows)
    for (const b of neighbourhood.touching(a)) if (b > a && among.has(b)) steps.push(Math.abs(level(b) - level(a)));
  return steps;
}

/** The rows whose levels join the one nearest to `wanted` with no gap wider than `gap`. */
export function phaseAt(wanted: number, rows: number[], level: Level, gap: number): number[] {
  const sorted = rows.toSorted((a, b) => level(a) - level(b));
  const levels = sorted.map(level);
  const distances = levels.map((value) => Math.abs(value - wanted));
  let first = distances.indexOf(Math.min(...distances));
  let last = first;
  while (levels[first] - levels[first - 1] <= gap) first--;
  while (levels[last + 1] - levels[last] <= gap) last++;
  return sorted.slice(first, last + 1);
}

export interface Plane {
  at: Level;
  /** The variance of its mean over some rows, in units of one row's. It is large where the plane is extrapolated. */
  leverage(rows: number[]): number;
}

/** By least squares. */
export function planeThrough(rows: number[], level: Level, { x, y }: Neighbourhood): Plane {
  const [meanX, meanY, meanLevel] = [meanOf(rows, (row) => x[row]), meanOf(rows, (row) => y[row]), meanOf(rows, level)];
  const dx: Level = (row) => x[row] - meanX;
  const dy: Level = (row) => y[row] - meanY;
  const moment = (first: Level, second: Level): number => meanOf(rows, (row) => first(row) * second(row));
  // The ridge gives rows on one line no slope across it.
  const ridge = 1e-9 * (moment(dx, dx) + moment(dy, dy));
  const [xx, xy, yy] = [moment(dx, dx) + ridge, moment(dx, dy), moment(dy, dy) + ridge];
  const solve = (u: number, v: number): Slopes => [
    (yy * u - xy * v) / (xx * yy - xy * xy),
    (xx * v - xy * u) / (xx * yy - xy * xy),
  ];
  const centred: Level = (row) => level(row) - meanLevel;
  const [byX, byY] = solve(moment(dx, centred), moment(dy, centred));
  return {
    at: (row) => meanLevel + byX * dx(row) + byY * dy(row),
    leverage(others) {
      const [u, v] = [meanOf(others, dx), meanOf(others, dy)];
      const [p, q] = solve(u, v);
      return (1 + p * u + q * v) / rows.length;
    },
  };
}

export function meanOf(rows: number[], level: Level): number {
  let sum = 0;
  for (const row of rows) sum += level(row);
  return sum / rows.length;
}
