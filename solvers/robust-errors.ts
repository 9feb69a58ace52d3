// The sandwich covariance (JᵀJ)⁻¹·JᵀΣJ·(JᵀJ)⁻¹, with the noise's covariance Σ estimated from one fit's own residuals.
// With J = Q·R, its inverse is Rᵀ·(QᵀΣQ)⁻¹·R. R comes from the exact JᵀJ. Only Q needs the slope at each point, and
// since QᵀΣQ is well conditioned, differences of curves are good enough for it. So every kernel can serve.
import { evaluate } from "../kernels/evaluate.js";
import { type Kernel, triangle } from "../kernels/kernel.js";
import type { PackedSpectra } from "../kernels/packed-spectra.js";
import { autocovariance, timesCovariance } from "../shared/numerics/autocovariance.js";
import { factor, invertFactor, solveLower } from "../shared/numerics/cholesky.js";
import { dot, triangularise } from "../shared/numerics/gram-schmidt.js";
import { NINETY_FIVE, studentDeviate } from "../shared/numerics/student.js";
import { factorAt, fitStretches, fitVarianceTrend, overdispersion } from "../shared/numerics/variance-trend.js";
import type { FitSettings } from "../shared/recipe/fit-schema.js";
import type { FitAssessment, Measurement } from "./assessment.js";
import { entryOf } from "./elimination.js";
import type { Fit } from "./fit.js";
import type { Prior } from "./priors.js";

/** A difference moves the curve by this much of the noise, and at least by this fraction of itself, to outdo rounding. */
const STEP = { double: { noise: 0.05, curve: 1e-7 }, single: { noise: 1, curve: 1e-4 } };
/** With fewer degrees of freedom, only the size of the noise is estimated. */
const LEAST_FREEDOM = 20;
/** As a fraction of the points. */
const LONGEST_REACH = 1 / 10;
/** Chi-square of 1 and of 7 degrees of freedom, at chances of 1 in 200 and 1 in 1,000. */
const EVIDENCE = { trend: 8, stretches: 24 };

/** The noise of consecutive points: Σᵢⱼ = sizes[i]·lags[|i − j|]·sizes[j]. */
interface Noise {
  first: number;
  sizes: Float64Array;
  lags: number[];
}

/** The loaded spectra, and what was minimised for them. */
interface Fitted {
  lossKernel: Kernel;
  spectra: PackedSpectra;
  measurements: readonly Measurement[];
  settings: FitSettings;
  priors: readonly Prior[];
}

/** What takes the place of a converged fit's `information`. It is zero, so that no error is given, if Σ cannot be had. */
export function robustInformation(objective: Fitted, fit: Fit, assessment: FitAssessment): Float64Array {
  const { lossKernel: kernel, spectra, settings, priors } = objective;
  const { information, variance } = assessment;
  const { spectrum, parameters } = fit;
  const [curve] = curvesAt(kernel, spectra, spectrum, [parameters]);
  const measured = spectra.run(spectrum, "measured");
  const packed = spectra.run(spectrum, "weight");
  const weights =
    settings.loss === "poisson" ? curve.map((value, i) => (value > 0 ? Math.sqrt(packed[i] / value) : 0)) : packed;
  const residuals = curve.map((value, i) => (measured[i] - value) * weights[i]);
  if (!(variance > 0) || residuals.every((residual) => residual === 0)) return information;

  const step = STEP[kernel.device.precision];
  const weighted = curve.map((value, i) => value * weights[i]);
  const change = Math.max(
    step.noise * Math.sqrt(dot(residuals, residuals) / curve.length),
    step.curve * Math.sqrt(dot(weighted, weighted)),
  );
  const rows = rootOf(fit, information);
  // A prior is one more point, whose noise is known.
  const basis = rows.map(({ parameter: j }) => {
    const slope = slopeOf(kernel, spectra, fit, curve, j, change / Math.sqrt(information[triangle(j) + j]));
    const column = new Float64Array(curve.length + priors.length);
    for (let i = 0; i < curve.length; i++) column[i] = slope[i] * weights[i];
    priors.forEach(({ parameter, sd }, at) => {
      if (parameter === j) column[curve.length + at] = Math.sqrt(variance) / sd;
    });
    return column;
  });
  // This leaves the columns orthonormal.
  triangularise(basis);
  const leverage = new Float64Array(curve.length);
  for (const column of basis) for (let i = 0; i < curve.length; i++) leverage[i] += column[i] ** 2;

  const noises: Noise[] = [{ first: curve.length, sizes: new Float64Array(priors.length).fill(1), lags: [variance] }];
  let first = 0;
  for (const points of objective.measurements[spectrum].memberPoints ?? [curve.length]) {
    const own = (values: Float64Array): Float64Array => values.subarray(first, first + points);
    noises.push({ first, ...noiseOf(own(residuals), own(curve), own(leverage), variance) });
    first += points;
  }

  const robust = new Float64Array(information.length);
  // A flat-topped window can give a negative variance. Tapering it, in the end down to the first lag, cures that.
  for (const taper of [1, 0.9, 0.7, 0]) {
    const middle = projected(basis, noises, taper);
    if (!factor(middle, basis.length)) continue;
    const columns = Array.from(fit.lower, (_, j) => Float64Array.from(rows, ({ entries }) => entries[j]));
    for (const column of columns) solveLower(middle, basis.length, column);
    columns.forEach((column, i) => {
      for (let j = 0; j <= i; j++) robust[triangle(i) + j] = variance * dot(column, columns[j]);
    });
    break;
  }
  return robust;
}

/** The rows of R, with RᵀR = JᵀJ: one for each parameter that is off its bounds and adds a direction of its own. */
function rootOf(
  { parameters, lower, upper }: Fit,
  normal: Float64Array,
): { parameter: number; entries: Float64Array }[] {
  const size = lower.length;
  const units = lower.map((bound, j) => {
    const diagonal = normal[triangle(j) + j];
    return parameters[j] > bound && parameters[j] < upper[j] && diagonal > 0 ? 1 / Math.sqrt(diagonal) : 0;
  });
  const directions = new Float64Array(triangle(size));
  const inversePivots = new Float64Array(size);
  invertFactor(
    normal,
    units,
    { directions, inversePivots, flatLengths: new Float64Array(size) },
    new Float64Array(size),
  );
  return [...units.keys()]
    .filter((k) => inversePivots[k] > 0)
    .map((k) => ({
      parameter: k,
      entries: units.map((unit, j) => {
        let sum = 0;
        for (let i = 0; i <= k && j >= k && unit > 0; i++)
          sum += normal[entryOf(j, i)] * units[i] * directions[triangle(k) + i];
        return sum * Math.sqrt(inversePivots[k]);
      }),
    }));
}

function curvesAt(kernel: Kernel, spectra: PackedSpectra, spectrum: number, places: Float64Array[]): Float64Array[] {
  const curves: Float64Array[] = [];
  const pairs = places.map((parameters) => ({ spectrum, parameters }));
  evaluate(kernel, spectra, "curve", pairs, (_, results, at) => {
    curves.push(results.slice(at, at + spectra.points(spectrum)));
  });
  return curves;
}

/** By a central difference, which is one-sided beside a bound or where the model is not finite. */
function slopeOf(
  kernel: Kernel,
  spectra: PackedSpectra,
  { spectrum, parameters, lower, upper }: Fit,
  curve: Float64Array,
  j: number,
  wanted: number,
): Float64Array {
  const step = Math.max(wanted, 16 * Number.EPSILON * Math.abs(parameters[j]));
  const ends = [Math.max(lower[j], parameters[j] - step), Math.min(upper[j], parameters[j] + step)];
  const places = ends.map((end) => parameters.with(j, end));
  const [low, high] = curvesAt(kernel, spectra, spectrum, places).map((values, side) =>
    values.every(Number.isFinite) ? { values, at: ends[side] } : { values: curve, at: parameters[j] },
  );
  return high.values.map((value, i) => (value - low.values[i]) / (high.at - low.at));
}

/** `assumed` is the variance that stands in where the residuals have no freedom left. */
function noiseOf(
  residuals: Float64Array,
  level: Float64Array,
  leverage: Float64Array,
  assumed: number,
): Omit<Noise, "first"> {
  const points = residuals.length;
  const freedom = points - leverage.reduce((sum, value) => sum + value, 0);
  const total = dot(residuals, residuals);
  if (freedom < LEAST_FREEDOM || total === 0)
    return { sizes: residuals.map(() => 1), lags: [freedom > 0.5 ? total / freedom : assumed] };

  const squares = residuals.map((residual, i) => residual ** 2 / Math.max(0.1, 1 - leverage[i]));
  const over = (variances: Float64Array): Float64Array[] => [squares.map((square, i) => square / variances[i])];
  const { origin, slope, scales, evidence } = fitVarianceTrend([{ squares, level }]);
  let variances = level.map((value) => scales[0] * (1 + slope * (value - origin)));
  if (!(evidence > EVIDENCE.trend * overdispersion(over(variances)))) variances.fill(total / freedom);
  const stretches = fitStretches(over(variances));
  const stretched = variances.map((value, i) => value * factorAt(stretches.factors, i, points));
  if (stretches.evidence > EVIDENCE.stretches * overdispersion(over(stretched))) variances = stretched;

  const sizes = variances.map(Math.sqrt);
  const evened = residuals.map((residual, i) => residual / sizes[i]);
  const covariance = autocovariance([evened], 1 - freedom / points, Math.floor(LONGEST_REACH * points));
  // Σ is itself uncertain, so the errors are widened until ±1.96 of them is Student's interval.
  const widening = studentDeviate(NINETY_FIVE, Math.max(3, Math.round(covariance.freedom))) / NINETY_FIVE.deviate;
  return { sizes, lags: covariance.lags.map((value) => value * widening ** 2) };
}

/** QᵀΣQ as a lower triangle, with each lag of Σ multiplied by `taper` to its power. */
function projected(basis: readonly Float64Array[], noises: readonly Noise[], taper: number): Float64Array {
  const matrix = new Float64Array(triangle(basis.length));
  for (const { first, sizes, lags } of noises) {
    const tapered = lags.map((value, lag) => value * taper ** lag);
    const columns = basis.map((column) => sizes.map((size, i) => size * column[first + i]));
    columns.forEach((column, i) => {
      const spread = timesCovariance(tapered, column);
      for (let j = 0; j <= i; j++) matrix[triangle(i) + j] += dot(spread, columns[j]);
    });
  }
  return matrix;
}
