// The sandwich covariance (JᵀJ)⁻¹·JᵀΣJ·(JᵀJ)⁻¹, with the noise's covariance Σ estimated from one fit's own residuals.
// With J = Q·R, its inverse is Rᵀ·(QᵀΣQ)⁻¹·R. R comes from the exact JᵀJ. Only Q needs the slope at each point, and
// since QᵀΣQ is well conditioned, differences of curves are good enough for it. So every kernel can serve.
import { evaluate } from "../kernels/evaluate.js";
import { type Kernel, triangle } from "../kernels/kernel.js";
import type { PackedSpectra } from "../kernels/packed-spectra.js";
import { autocovariance, timesCovariance } from "../shared/numerics/autocovariance.js";
import { factor, invertFactor, solveLower } from "../shared/numerics/cholesky.js";
import { addDots, addSquares, multiply, orthonormalise, vectors } from "../shared/numerics/columns.js";
import { addTimes, dot } from "../shared/numerics/gram-schmidt.js";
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
  const curve = new Float64Array(spectra.points(spectrum));
  eachCurve(kernel, spectra, spectrum, [parameters], (_, values) => curve.set(values));
  const measured = spectra.run(spectrum, "measured");
  const packed = spectra.run(spectrum, "weight");
  const points = curve.length;
  const [weights, residuals, weighted] = [packed.slice(), new Float64Array(points), new Float64Array(points)];
  for (let i = 0; i < points; i++) {
    if (settings.loss === "poisson") weights[i] = curve[i] > 0 ? Math.sqrt(packed[i] / curve[i]) : 0;
    residuals[i] = (measured[i] - curve[i]) * weights[i];
    weighted[i] = curve[i] * weights[i];
  }
  if (!(variance > 0) || residuals.every((residual) => residual === 0)) return information;

  const step = STEP[kernel.device.precision];
  const change = Math.max(
    step.noise * Math.sqrt(dot(residuals, residuals) / curve.length),
    step.curve * Math.sqrt(dot(weighted, weighted)),
  );
  const rows = rootOf(fit, information);
  const ends = rows.map(({ parameter: j }) => endsOf(fit, j, change / Math.sqrt(information[triangle(j) + j])));
  const places = rows.flatMap(({ parameter: j }, k) => ends[k].map((end) => parameters.with(j, end)));
  // A prior is one more point, whose noise is known.
  const columns = vectors(rows.length, points + priors.length);
  const spans = ends.map(([low, high]) => high - low);
  eachCurve(kernel, spectra, spectrum, places, (place, values) => {
    const [k, side] = [place >> 1, place & 1];
    // A difference is one-sided where the model is not finite.
    const isUsable = Number.isFinite(dot(values, weights));
    if (!isUsable) spans[k] -= Math.abs(ends[k][side] - parameters[rows[k].parameter]);
    addTimes(side ? 1 : -1, isUsable ? values : curve, columns[k]);
  });
  const basis = rows.map(({ parameter: j }, k) => {
    const column = columns[k];
    multiply(column, weights, 1 / spans[k], column);
    priors.forEach(({ parameter, sd }, at) => {
      if (parameter === j) column[curve.length + at] = Math.sqrt(variance) / sd;
    });
    return column;
  });
  orthonormalise(basis);
  const leverage = new Float64Array(curve.length);
  for (const column of basis) addSquares(column, leverage);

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
    const roots = Array.from(fit.lower, (_, j) => Float64Array.from(rows, ({ entries }) => entries[j]));
    for (const root of roots) solveLower(middle, basis.length, root);
    roots.forEach((root, i) => {
      for (let j = 0; j <= i; j++) robust[triangle(i) + j] = variance * dot(root, roots[j]);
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

/** The curves do not outlast the call. */
function eachCurve(
  kernel: Kernel,
  spectra: PackedSpectra,
  spectrum: number,
  places: readonly Float64Array[],
  receive: (place: number, curve: Float64Array) => void,
): void {
  const pairs = places.map((parameters, place) => ({ spectrum, parameters, place }));
  evaluate(kernel, spectra, "curve", pairs, ({ place }, results, at) => {
    receive(place, results.subarray(at, at + spectra.points(spectrum)));
  });
}

/** Of a central difference, which is one-sided beside a bound. */
function endsOf({ parameters, lower, upper }: Fit, j: number, wanted: number): number[] {
  const step = Math.max(wanted, 16 * Number.EPSILON * Math.abs(parameters[j]));
  return [Math.max(lower[j], parameters[j] - step), Math.min(upper[j], parameters[j] + step)];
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

  const [squares, variances, stretched, ratios, sizes, evened] = vectors(6, points);
  for (let i = 0; i < points; i++) squares[i] = (residuals[i] * residuals[i]) / Math.max(0.1, 1 - leverage[i]);
  const over = (expected: Float64Array): Float64Array[] => {
    for (let i = 0; i < points; i++) ratios[i] = squares[i] / expected[i];
    return [ratios];
  };
  const { origin, slope, scales, evidence } = fitVarianceTrend([{ squares, level }]);
  for (let i = 0; i < points; i++) variances[i] = scales[0] * (1 + slope * (level[i] - origin));
  if (!(evidence > EVIDENCE.trend * overdispersion(over(variances)))) variances.fill(total / freedom);
  const stretches = fitStretches(over(variances));
  for (let i = 0; i < points; i++) stretched[i] = variances[i] * factorAt(stretches.factors, i, points);
  if (stretches.evidence > EVIDENCE.stretches * overdispersion(over(stretched))) variances.set(stretched);

  for (let i = 0; i < points; i++) {
    sizes[i] = Math.sqrt(variances[i]);
    evened[i] = residuals[i] / sizes[i];
  }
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
    const columns = vectors(basis.length, sizes.length);
    for (const [k, column] of columns.entries()) multiply(basis[k].subarray(first), sizes, 1, column);
    columns.forEach((column, i) => {
      const spread = timesCovariance(tapered, column);
      addDots(spread, columns, i + 1, matrix.subarray(triangle(i)));
    });
  }
  return matrix;
}
