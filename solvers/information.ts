import { evaluate } from "../kernels/evaluate.js";
import { type Kernel, triangle } from "../kernels/kernel.js";
import type { PackedSpectra } from "../kernels/packed-spectra.js";
import { factor, solveLower } from "../shared/numerics/cholesky.js";
import type { FitSettings } from "../shared/recipe/fit-schema.js";
import { logWidths, type Measurement } from "./assessment.js";
import type { Fit } from "./fit.js";

/** Keeps a matrix with redundant parameters factorable, and is too small to hide that they are. */
const RIDGE = 1e-14;

/**
 * Writes to each fit's `normal` what the data say of its parameters. JᵀJ of a loss's root depends on the residuals,
 * and is no covariance. With the fitted curve in place of the data it is the expected (Fisher) information.
 * Returns A of each fit that needed a `sandwich`.
 */
export function measureInformation(
  kernel: Kernel,
  spectra: PackedSpectra,
  loss: FitSettings["loss"],
  measurements: readonly Measurement[],
  curves: ReadonlyMap<Fit, Float64Array>,
): Map<number, Float64Array> {
  const outers = new Map<number, Float64Array>();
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
    // At zero, the root of `log_error` has the squared slope 1/(2·weight).
    if (loss === "log_error") spectra.run(spectrum, "weight").fill(0.5);
  }
  measure((fit, normal) => fit.normal.set(normal));
  if (loss === "log_error") {
    for (const [{ spectrum }, curve] of curves) {
      const { inverseSigma } = measurements[spectrum];
      if (inverseSigma) spectra.run(spectrum, "weight").set(logWidths(curve, inverseSigma).map((width) => width / 2));
    }
    measure((fit, normal) => {
      if (!measurements[fit.spectrum].inverseSigma) return;
      sandwich(fit, normal);
      outers.set(fit.spectrum, normal.slice());
    });
  }
  spectra.values.set(original);
  reload();
  return outers;
}

/**
 * `log_error` weighs all points alike. Where their noise differs, its covariance is A⁻¹·B·A⁻¹, with B = JᵀJ and
 * A = Jᵀ·diag(1/width)·J. This replaces B, in the fit's `normal`, by the inverse of that.
 */
function sandwich({ normal, parameters, lower, upper }: Fit, outer: Float64Array): void {
  const moving = [...lower.keys()].filter(
    (j) => parameters[j] > lower[j] && parameters[j] < upper[j] && normal[triangle(j) + j] > 0,
  );
  const entry = (i: number, j: number): number => triangle(Math.max(i, j)) + Math.min(i, j);
  const inner = Float64Array.from(
    moving.flatMap((i, a) => moving.slice(0, a + 1).map((j) => normal[entry(i, j)] * (i === j ? 1 + RIDGE : 1))),
  );
  normal.fill(0);
  if (!factor(inner, moving.length)) return;
  const columns = moving.map((i) => Float64Array.from(moving, (j) => outer[entry(i, j)]));
  for (const column of columns) solveLower(inner, moving.length, column);
  moving.forEach((i, a) => {
    for (let b = 0; b <= a; b++)
      normal[entry(i, moving[b])] = columns[a].reduce((sum, value, k) => sum + value * columns[b][k], 0);
  });
}
