import type { NativeBaselines } from "../../../kernels/cpu/baselines/native-baselines.js";
import { relativeChange } from "../filters.js";

const LIMITS = { tolerance: 1e-3, rounds: 250 };

/**
 * Least-squares polynomials on fixed points, through polynomials that are orthonormal over the `used` ones, so that no
 * degree is ill-conditioned. The function returned takes values at `x` and gives the fit at every `x`.
 */
export function polynomialFitter(x: Float64Array, degree: number, used: Uint8Array): (y: Float64Array) => Float64Array {
  const end = used.lastIndexOf(1) + 1;
  const dot = (a: Float64Array, b: Float64Array): number => {
    let sum = 0;
    for (let i = 0; i < end; i++) sum += used[i] * a[i] * b[i];
    return sum;
  };
  const addTo = (target: Float64Array, factor: number, source: Float64Array): void => {
    for (let i = 0; i < target.length; i++) target[i] += factor * source[i];
  };
  const centre = (x[0] + x[x.length - 1]) / 2;
  const basis: Float64Array[] = [];
  for (let power = 0; power <= degree; power++) {
    const next = new Float64Array(x.length);
    for (let i = 0; i < x.length; i++) next[i] = power === 0 ? 1 : basis[power - 1][i] * (x[i] - centre);
    const before = dot(next, next);
    for (const earlier of basis) addTo(next, -dot(next, earlier), earlier);
    const length = Math.sqrt(dot(next, next));
    // Too few distinct points for this degree.
    if (!(length ** 2 > 1e-20 * before)) break;
    for (let i = 0; i < x.length; i++) next[i] /= length;
    basis.push(next);
  }
  return (y) => {
    const fit = new Float64Array(x.length);
    for (const polynomial of basis) addTo(fit, dot(y, polynomial), polynomial);
    return fit;
  };
}

/** Lieber and Mahadevan-Jansen, Applied Spectroscopy 57 (2003) 1363: fit, cut off what is above, and fit again. */
export function modpoly(x: Float64Array, y: Float64Array, degree: number, native?: NativeBaselines): Float64Array {
  if (native) return native.clippedPolynomial(x, y, { degree, allowsForNoise: false, ...LIMITS });
  const fit = polynomialFitter(x, degree, new Uint8Array(x.length).fill(1));
  const clipped = y.slice();
  let curve = fit(clipped);
  for (let round = 0; round < LIMITS.rounds; round++) {
    const last = curve;
    for (let i = 0; i < y.length; i++) clipped[i] = Math.min(clipped[i], last[i]);
    curve = fit(clipped);
    if (relativeChange(last, curve) < LIMITS.tolerance) break;
  }
  return curve;
}

/** Zhao, Lui, McLean and Zeng, Applied Spectroscopy 61 (2007) 1225: the same, allowing for the noise. */
export function imodpoly(x: Float64Array, y: Float64Array, degree: number, native?: NativeBaselines): Float64Array {
  if (native) return native.clippedPolynomial(x, y, { degree, allowsForNoise: true, ...LIMITS });
  const clipped = y.slice();
  const deviationFrom = (curve: Float64Array): number => {
    const residuals = clipped.map((value, i) => value - curve[i]);
    const mean = residuals.reduce((sum, value) => sum + value) / y.length;
    return Math.sqrt(residuals.reduce((sum, value) => sum + (value - mean) ** 2, 0) / y.length);
  };
  let curve = polynomialFitter(x, degree, new Uint8Array(x.length).fill(1))(y);
  let deviation = deviationFrom(curve);
  const fit = polynomialFitter(
    x,
    degree,
    Uint8Array.from(y, (value, i) => +(value <= curve[i] + deviation)),
  );
  for (let round = 0; round < LIMITS.rounds; round++) {
    for (let i = 0; i < y.length; i++) clipped[i] = Math.min(clipped[i], curve[i] + deviation);
    curve = fit(clipped);
    const next = deviationFrom(curve);
    if (relativeChange([next], [deviation]) < LIMITS.tolerance) break;
    deviation = next;
  }
  return curve;
}
