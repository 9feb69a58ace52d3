import { centreAndScale, median, spreadRows, valuesAt } from "../../shared/numerics/robust.js";
import { finiteValues } from "../../shared/numerics/statistics.js";
import { NEIGHBOURS, type Neighbourhood } from "../neighbourhood.js";
import { LEAST_SCATTER, REGION_SCREEN, REGION_SIZE } from "../outliers/tuning.js";

/** One column, with NaN for the rows that take no part, and each row's excess over its neighbours' mean. */
export interface Field {
  values: Float64Array;
  errors: Float64Array;
  excess: Float64Array;
}

/** All that the search for patches needs to know of a column beyond the rows nearby. */
export interface Scales {
  /** The median standard error. */
  error: number;
  /** The scatter from row to row that the errors do not explain. */
  texture: number;
  /** The median range of a row's neighbours, from the mean of the lowest three to that of the highest three. */
  range: number;
}

/** A row that may lie in a patch of higher values (`sign` 1) or of lower ones (−1). */
export interface Seed {
  row: number;
  sign: number;
}

const EXTREMES = 3;
const SHRINK = Math.sqrt(NEIGHBOURS / (NEIGHBOURS + 1));

/** Scaled so that pure noise keeps its standard deviation. */
export function fillExcess({ values, excess }: Field, { table }: Neighbourhood): void {
  for (let row = 0; row < values.length; row++) {
    const at = row * NEIGHBOURS;
    let sum = values[table[at]] + values[table[at + 1]] + (values[table[at + 2]] + values[table[at + 3]]);
    sum += values[table[at + 4]] + values[table[at + 5]] + (values[table[at + 6]] + values[table[at + 7]]);
    excess[row] = Number.isNaN(sum) ? excessOverKnown(values, table, row) : (values[row] - sum / NEIGHBOURS) * SHRINK;
  }
}

function excessOverKnown(values: Float64Array, table: Int32Array, row: number): number {
  let sum = 0;
  let count = 0;
  for (let at = row * NEIGHBOURS; at < (row + 1) * NEIGHBOURS; at++) {
    if (Number.isNaN(values[table[at]])) continue;
    sum += values[table[at]];
    count++;
  }
  return (values[row] - sum / count) * Math.sqrt(count / (count + 1));
}

/** From a sample of rows that depends only on their number. */
export function scalesOf({ values, errors, excess }: Field, neighbourhood: Neighbourhood): Scales {
  const sampled = spreadRows(values.length, REGION_SCREEN.sampled);
  const error = median(finiteValues(valuesAt(errors, sampled))) || 0;
  const scatter = centreAndScale(valuesAt(excess, sampled)).scale || 0;
  const ranges = new Float64Array(Math.ceil(sampled.length / 4));
  for (let i = 0; i < ranges.length; i++) {
    const row = sampled[4 * i];
    ranges[i] = -lowestNear(values, neighbourhood, row, -1) - lowestNear(values, neighbourhood, row, 1);
  }
  return {
    error,
    texture: Math.sqrt(Math.max(0, scatter ** 2 - error ** 2)),
    range: median(finiteValues(ranges)) || 0,
  };
}

/** The standard deviation that is expected of a row. */
export function noiseAt({ values, errors }: Field, scales: Scales, row: number): number {
  const error = errors[row] >= 0 ? errors[row] : scales.error;
  return Math.max(Math.sqrt(scales.texture * scales.texture + error * error), LEAST_SCATTER * Math.abs(values[row]));
}

/** The rows that stand out from their neighbours, more than any that they touch, and not alone. */
export function seedsOf(field: Field, scales: Scales, neighbourhood: Neighbourhood): Seed[] {
  const { excess } = field;
  const candidates = new Set(
    rowsInExcess(field, scales).filter((row) => hasCompany(field, scales, neighbourhood, row)),
  );
  const isBeaten = (row: number): boolean =>
    neighbourhood.touching(row).some((other) => candidates.has(other) && excess[other] / excess[row] > 1);
  return [...candidates].filter((row) => !isBeaten(row)).map((row) => ({ row, sign: Math.sign(excess[row]) }));
}

function rowsInExcess(field: Field, scales: Scales): number[] {
  const { excess, errors } = field;
  const [texture, factor] = [scales.texture ** 2, REGION_SCREEN.excess ** 2];
  const rows: number[] = [];
  for (let row = 0; row < excess.length; row++) {
    // In squares first, which spares nearly all rows the root.
    if (excess[row] * excess[row] <= factor * (texture + errors[row] * errors[row])) continue;
    if (Math.abs(excess[row]) > REGION_SCREEN.excess * noiseAt(field, scales, row)) rows.push(row);
  }
  return rows;
}

/** Whether enough of the rows that it touches stand out with it. */
function hasCompany(field: Field, scales: Scales, neighbourhood: Neighbourhood, row: number): boolean {
  const { values, excess } = field;
  const { steep, rise } = REGION_SCREEN;
  const kind = neighbourhood.isMap ? "map" : "series";
  const sign = Math.sign(excess[row]);
  const noise = noiseAt(field, scales, row);
  const usualNoise = Math.sqrt(scales.texture ** 2 + scales.error ** 2);
  const range = Math.max(noise, usualNoise > 0 ? (scales.range * noise) / usualNoise : scales.range);
  const risen = lowestNear(values, neighbourhood, row, sign) + rise[kind] * range;
  const isClearOnSlope = range > steep.range * noise && sign * excess[row] > steep.own * noise;
  let size = 1;
  for (const other of neighbourhood.touching(row)) {
    if (sign * values[other] > risen) size++;
    if (isClearOnSlope && sign * excess[other] > steep.touching * noise) return true;
  }
  return size >= REGION_SIZE[kind].least;
}

/** The mean of the three lowest of `sign` times the neighbours' values; infinite if fewer are known. */
function lowestNear(values: Float64Array, { table }: Neighbourhood, row: number, sign: number): number {
  let first = Infinity;
  let second = Infinity;
  let third = Infinity;
  for (let at = row * NEIGHBOURS; at < (row + 1) * NEIGHBOURS; at++) {
    const value = sign * values[table[at]];
    if (!(value < third)) continue;
    third = Math.max(second, value);
    second = Math.max(first, Math.min(second, value));
    first = Math.min(first, value);
  }
  return (first + second + third) / EXTREMES;
}
