/** Noise that follows the model m: at each point its variance is base + growth·m, but no less than `least`. */
export interface NoiseModel {
  base: Float64Array;
  growth: Float64Array;
  least: Float64Array;
}

/** 1/sigma under a curve. */
export function weightsUnder({ base, growth, least }: NoiseModel, curve: Float64Array): Float64Array {
  const weights = new Float64Array(base.length);
  for (let i = 0; i < weights.length; i++)
    weights[i] = 1 / Math.sqrt(Math.max(least[i], base[i] + growth[i] * curve[i]));
  return weights;
}

/**
 * The greatest fraction by which the curve that starts at `curves[at]` changes one of the `weights`. They are replaced if
 * that is above `tolerance`.
 */
export function followCurve(
  { base, growth, least }: NoiseModel,
  curves: Float64Array,
  at: number,
  weights: Float64Array,
  tolerance: number,
): number {
  let change = 0;
  for (let i = 0; i < weights.length; i++) {
    const variance = base[i] + growth[i] * curves[at + i];
    // To first order, and with no root to take.
    const own = Math.abs(weights[i] * weights[i] * Math.max(variance, least[i]) - 1) / 2;
    if (own > change) change = own;
  }
  for (let i = 0; change > tolerance && i < weights.length; i++) {
    const variance = base[i] + growth[i] * curves[at + i];
    weights[i] = 1 / Math.sqrt(Math.max(variance, least[i]));
  }
  return change;
}

/**
 * Σ 2∫(t − y)/variance(t) dt from the data y to the curve (Wedderburn, Biometrika 61 (1974) 439). Weighing by the model
 * until the weights settle finds the minimum of this, and not of chi-square.
 */
export function quasiDeviance(
  { base, growth, least }: NoiseModel,
  curve: Float64Array,
  measured: Float64Array,
): number {
  return measured.reduce((sum, y, i) => {
    if (growth[i] === 0) return sum + (curve[i] - y) ** 2 / Math.max(least[i], base[i]);
    const knee = (least[i] - base[i]) / growth[i];
    const below = ((Math.min(curve[i], knee) - y) ** 2 - (Math.min(y, knee) - y) ** 2) / least[i];
    const from = Math.max(y, knee);
    const length = Math.max(curve[i], knee) - from;
    const variance = base[i] + growth[i] * from;
    const u = (growth[i] * length) / variance;
    // (u − ln(1 + u))/u², by its series where the difference would cancel.
    const bend = Math.abs(u) < 1e-4 ? 1 / 2 - u / 3 + (u * u) / 4 : (u - Math.log1p(u)) / (u * u);
    return sum + below + (2 * length * (length * bend + (from - y) * (1 - u * bend))) / variance;
  }, 0);
}
