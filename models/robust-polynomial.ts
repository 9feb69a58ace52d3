import { factor, solveLower, solveUpper } from "../shared/numerics/cholesky.js";

/** A polynomial of higher degree would follow the peaks. */
export const HIGHEST_ROBUST_DEGREE = 4;
const BINS = 40;
const ROUNDS = 8;
/** A bin is on a curve if it is within this many of its own standard deviations. */
const ON_CURVE = 3;

/** The polynomial in t, from −1 to 1 over x, that most of a spectrum follows: peaks and dips do not pull on it. */
export class RobustPolynomial {
  readonly coefficients: Float64Array;
  private readonly places = new Float64Array(BINS);
  private readonly means = new Float64Array(BINS);
  private readonly weights = new Float64Array(BINS);
  private readonly moments: Float64Array;
  private readonly normal: Float64Array;

  constructor(degree: number) {
    this.coefficients = new Float64Array(degree + 1);
    this.moments = new Float64Array(2 * degree + 1);
    this.normal = new Float64Array(((degree + 1) * (degree + 2)) / 2);
  }

  /** False if there are too few points, or if most of the spectrum follows the straight line as well. */
  fit(x: Float64Array, y: Float64Array, noise: number, intercept: number, slope: number): boolean {
    const { places, means, weights } = this;
    const bins = Math.min(BINS, y.length);
    const halfSpan = (x[x.length - 1] - x[0]) / 2;
    if (bins < 3 * this.coefficients.length || !(halfSpan > 0)) return false;
    const tolerance = ON_CURVE * noise * Math.sqrt(bins / y.length);
    let onLine = 0;
    for (let bin = 0, i = 0; bin < bins; bin++) {
      const end = Math.floor(((bin + 1) * y.length) / bins);
      const count = end - i;
      let sumX = 0;
      let sumY = 0;
      for (; i < end; i++) {
        sumX += x[i];
        sumY += y[i];
      }
      places[bin] = (sumX / count - x[0]) / halfSpan - 1;
      means[bin] = sumY / count;
      weights[bin] = 1;
      if (Math.abs(means[bin] - intercept - (slope * sumX) / count) <= tolerance) onLine++;
    }
    if (2 * onLine > bins) return false;
    for (let round = 0; round < ROUNDS; round++) {
      if (round > 0) this.reweigh(bins, tolerance);
      if (!this.solve(bins)) return false;
    }
    return true;
  }

  at(t: number): number {
    const { coefficients } = this;
    let value = 0;
    for (let power = coefficients.length - 1; power >= 0; power--) value = value * t + coefficients[power];
    return value;
  }

  /** Geman and McClure's weights, on a scale that shrinks to the noise as the peaks lose their weight. */
  private reweigh(bins: number, tolerance: number): void {
    const { places, means, weights } = this;
    let squares = 0;
    let total = 0;
    for (let bin = 0; bin < bins; bin++) {
      squares += weights[bin] * (means[bin] - this.at(places[bin])) ** 2;
      total += weights[bin];
    }
    const variance = Math.max(tolerance * tolerance, (2 * squares) / total) || 1;
    for (let bin = 0; bin < bins; bin++)
      weights[bin] = 1 / (1 + (means[bin] - this.at(places[bin])) ** 2 / variance) ** 2;
  }

  private solve(bins: number): boolean {
    const { coefficients, moments, normal } = this;
    const size = coefficients.length;
    moments.fill(0);
    coefficients.fill(0);
    for (let bin = 0; bin < bins; bin++) {
      for (let power = 0, term = this.weights[bin]; power < moments.length; power++, term *= this.places[bin]) {
        moments[power] += term;
        if (power < size) coefficients[power] += term * this.means[bin];
      }
    }
    for (let i = 0, at = 0; i < size; i++) for (let j = 0; j <= i; j++) normal[at++] = moments[i + j];
    if (!factor(normal, size)) return false;
    solveLower(normal, size, coefficients);
    solveUpper(normal, size, coefficients);
    return true;
  }
}
