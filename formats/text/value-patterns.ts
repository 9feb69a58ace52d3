// What a column's values suggest that it is, for tables whose headers do not say.

/** Fewer values than this fall into any pattern by chance. */
export const PATTERN_LENGTH = 8;

/** Whether the values rise or fall steadily. A few steps back are allowed, where detector windows overlap. */
export function runsLikeAxis(values: ArrayLike<number>): boolean {
  let rises = 0;
  let falls = 0;
  for (let i = 1; i < values.length; i++) {
    if (values[i] > values[i - 1]) rises++;
    if (values[i] < values[i - 1]) falls++;
  }
  return Math.max(rises, falls) >= 0.9 * (values.length - 1);
}

/** Whether the values are one sweep repeated, as when spectra are stacked in the same columns. */
export function repeatsSweep(values: Float64Array): boolean {
  const period = values.indexOf(values[0], 1);
  if (period < PATTERN_LENGTH || values.length < 2 * period || !runsLikeAxis(values.subarray(0, period))) return false;
  return values.every((value, i) => i < period || value === values[i - period]);
}

export function countsRows(values: ArrayLike<number>): boolean {
  const start = values[0];
  return (start === 0 || start === 1) && Array.from(values).every((value, i) => value === start + i);
}

/** Whether a column covers nearly the same range as x, as the x of another spectrum would. */
export function shadowsAxis(values: Float64Array, x: Float64Array): boolean {
  const last = x.length - 1;
  const tolerance = 0.1 * Math.abs(x[last] - x[0]);
  return (
    x.length >= PATTERN_LENGTH &&
    values.every((value, i) => !(Math.abs(value - x[i]) > tolerance)) &&
    runsLikeAxis(values)
  );
}

/**
 * Whether the column after y is its standard deviation or another spectrum. A standard deviation is never negative,
 * is smoother than y, and is either small beside y or about the size of y's scatter. A spectrum scatters as y does.
 */
export function judgeSigma(y: Float64Array, next: Float64Array): "sigma" | "spectrum" | "unclear" {
  const values = finiteValues(next);
  if (values.some((value) => value < 0) || !values.some((value) => value > 0)) return "spectrum";
  const signal = finiteValues(y);
  const size = meanMagnitude(values);
  const share = size / meanMagnitude(signal);
  if (values.every((value) => value === values[0])) return share <= 2 ? "sigma" : "unclear";
  if (values.length < PATTERN_LENGTH) return share <= 0.25 ? "sigma" : share >= 0.5 ? "spectrum" : "unclear";

  const noise = scatter(signal);
  const roughness = scatter(values) / noise;
  if (share >= 0.5 && roughness >= 0.5) return "spectrum";
  if (size <= 3 * noise && roughness < 0.5) return "sigma";
  if (share >= 0.5) return "spectrum";
  if (share <= 0.25 && (roughness <= 0.15 || size <= 3 * noise)) return "sigma";
  return "unclear";
}

export function finiteValues(values: Float64Array): Float64Array {
  // Filtering a typed array costs as much as parsing it did, and there is seldom anything to remove.
  for (let i = 0; i < values.length; i++) if (!Number.isFinite(values[i])) return values.filter(Number.isFinite);
  return values;
}

function meanMagnitude(values: Float64Array): number {
  let sum = 0;
  for (const value of values) sum += Math.abs(value);
  return sum / values.length;
}

/** The standard deviation of white noise, from second differences: their mean magnitude is √(12/π) times as large. */
function scatter(values: Float64Array): number {
  let sum = 0;
  for (let i = 2; i < values.length; i++) sum += Math.abs(values[i] - 2 * values[i - 1] + values[i - 2]);
  return sum / (values.length - 2) / Math.sqrt(12 / Math.PI);
}
/** Whether `next` tends to be low where `y` is high, as weights are and standard deviations are not. */
export function fallsWith(y: Float64Array, next: Float64Array): boolean {
  const rows = [...y.keys()].filter((row) => Number.isFinite(y[row] + next[row]));
  const mean = rows.reduce((sum, row) => sum + y[row], 0) / rows.length;
  return rows.reduce((sum, row) => sum + (y[row] - mean) * (next[row] - next[rows[0]]), 0) <= 0;
}
