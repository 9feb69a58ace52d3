import { evaluate } from "../kernels/evaluate.js";
import { type Kernel, triangle } from "../kernels/kernel.js";
import type { PackedSpectra } from "../kernels/packed-spectra.js";
import { factor, solveLower } from "../shared/numerics/cholesky.js";
import type { FitSettings } from "../shared/recipe/fit-schema.js";
import { logWidths, type Measurement } from "./assessment.js";
import type { Fit } from "./fit.js";
import { cornerWidths } from "./losses.js";

/** Keeps a matrix with redundant parameters factorable, and is too small to hide that they are. */
const RIDGE = 1e-14;

export interface Information {
  /** Laid out as a fit's `normal`. */
  information: Float64Array;
  /** A, if the fit needed a `sandwich`. */
  outer?: Float64Array;
}

/**
 * What the data say of each fit's parameters, by spectrum. JᵀJ of a loss's root depends on the residuals, and is no
 * covariance. With the fitted curve in place of the data it is the expected (Fisher) information.
 */
export function measureInformation(
  kernel: Kernel,
  spectra: PackedSpectra,
  loss: FitSettings["loss"],
  measurements: readonly Measurement[],
  curves: ReadonlyMap<Fit, Float64Array>,
): Map<number, Information> {
  const measured = new Map<number, Information>();
  const fits = [...curves.keys()];
  const reload = (): void => {
    kernel.load(spectra);
    kernel.refine?.(fits);
  };
  const measure = (take: (fit: Fit, normal: Float64Array) => void): void => {
    reload();
    evaluate(kernel, spectra, "normal", fits, (fit, results, at) =>
      take(fit, results.subarray(at, at + fit.normal.length)),
    );
  };
  const original = spectra.values.slice(0, spectra.used);
  for (const [{ spectrum }, curve] of curves) {
    spectra.run(spectrum, "measured").set(curve);
    // At zero, the root of `log_error` has the squared slope 1/(2·corner width).
    if (loss === "log_error") cornerWidths(spectra, spectrum).fill(0.5);
  }
  measure((fit, normal) => measured.set(fit.spectrum, { information: normal.slice() }));
  if (loss === "log_error") {
    for (const [{ spectrum }, curve] of curves) {
      const { inverseSigma } = measurements[spectrum];
      if (inverseSigma) cornerWidths(spectra, spectrum).set(logWidths(curve, inverseSigma).map((width) => width / 2));
    }
    measure((fit, normal) => {
      const even = measured.get(fit.spectrum);
      if (!even || !measurements[fit.spectrum].inverseSigma) return;
      measured.set(fit.spectrum, { information: sandwich(fit, even.information, normal), outer: normal.slice() });
    });
  }
  spectra.values.set(original);
  reload();
  return measured;
}

/**
 * `log_error` weighs all points alike. Where their noise differs, its covariance is A⁻¹·B·A⁻¹, with B = JᵀJ and
 * A = Jᵀ·diag(1/width)·J. Given B as `normal` and A as `outer`, this returns the inverse of that.
 */
function sandwich({ parameters, lower, upper }: Fit, normal: Float64Array, outer: Float64Array): Float64Array {
  const moving = [...lower.keys()].filter(
    (j) => parameters[j] > lower[j] && parameters[j] < upper[j] && normal[triangle(j) + j] > 0,
  );
  const entry = (i: number, j: number): number => triangle(Math.max(i, j)) + Math.min(i, j);
  const inner = Float64Array.from(
    moving.flatMap((i, a) => moving.slice(0, a + 1).map((j) => normal[entry(i, j)] * (i === j ? 1 + RIDGE : 1))),
  );
  const information = new Float64Array(normal.length);
  if (!factor(inner, moving.length)) return information;
  const columns = moving.map((i) => Float64Array.from(moving, (j) => outer[entry(i, j)]));
  for (const column of columns) solveLower(inner, moving.length, column);
  moving.forEach((i, a) => {
    for (let b = 0; b <= a; b++)
      information[entry(i, moving[b])] = columns[a].reduce((sum, value, k) => sum + value * columns[b][k], 0);
  });
  return information;
}
