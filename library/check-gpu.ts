import type { Fitter } from "../engine/fitter.js";
import type { Precision } from "../kernels/kernel.js";
import { usableDevices } from "../kernels/opencl/devices.js";
import { DeviceError, InputError, messageOf } from "../shared/errors.js";
import { seededRandom } from "../shared/numerics/random.js";
import type { Columns } from "../shared/protocol/fit-results.js";
import { recipeSchema } from "../shared/recipe/recipe.js";
import type { SpectrumBatch } from "../shared/spectra.js";
import { withFitter, withPrecision } from "./fitter.js";

/**
 * How far a device's value may be from the processor's, in standard errors, and its standard error, as a fraction.
 * Two sound fits differ a little because each stops short of the exact minimum.
 */
const TOLERANCE: Record<Precision, number> = { double: 0.01, single: 0.1 };
const PEAKS = [300, 480, 640, 850, 1040].map((x0, at) => ({
  ampli: 900 - 150 * at,
  x0,
  fwhm: 14 + 4 * at,
  alpha: 0.5,
}));
const RECIPE = recipeSchema.parse({
  model: {
    ...Object.fromEntries(PEAKS.map((peak, at) => [`p${at + 1}`, { type: "pseudovoigt", ...peak }])),
    bg: { type: "linear", intercept: 40, slope: 0 },
  },
});
const [POINTS, FIRST_X, NOISE] = [1000, 200, 5];

export interface Differences {
  /** Spectra whose status, values or errors are not the processor's. */
  differing: number;
  /** The largest difference of a value, in standard errors, and of a standard error, as a fraction. */
  worstValue: number;
  worstError: number;
}

interface Rate {
  description: string;
  fitsASecond: number;
}

export type DeviceCheck = { number: number } & ((Rate & Differences) | { description: string; fault: string });

export interface GpuCheck {
  spectra: number;
  precision: Precision;
  processor: Rate;
  devices: DeviceCheck[];
}

/** Fits the same simulated spectra on one core and on each device that a run would use. */
export async function checkGpu(options: { spectra: number; precision?: Precision; gpu?: string }): Promise<GpuCheck> {
  const { spectra, precision = "double", gpu } = options;
  let targets: ReturnType<typeof usableDevices>;
  try {
    targets = usableDevices(precision, gpu);
  } catch (error) {
    throw error instanceof DeviceError ? new InputError(error.message) : error;
  }
  const batch = simulated(spectra);
  const { columns: reference, ...processor } = await withFitter(RECIPE, "auto", (fitter) => timed(fitter, batch));
  const devices: DeviceCheck[] = [];
  for (const { number, name } of targets) {
    process.env.FITMILL_GPU = String(number);
    try {
      const recipe = withPrecision(RECIPE, precision);
      const { columns, ...rate } = await withFitter(recipe, "opencl", (fitter) => timed(fitter, batch));
      devices.push({ number, ...rate, ...compareFits(columns, reference, TOLERANCE[precision]) });
    } catch (error) {
      if (!(error instanceof DeviceError || error instanceof InputError)) throw error;
      devices.push({ number, description: name, fault: messageOf(error) });
    }
  }
  return { spectra, precision, processor, devices };
}

export function compareFits(found: Columns, reference: Columns, tolerance: number): Differences {
  const statuses = reference.get("status") as string[];
  const differs = statuses.map((status, row) => found.get("status")?.[row] !== status);
  let [worstValue, worstError] = [0, 0];
  for (const name of [...reference.keys()].filter((each) => reference.has(`${each}_err`))) {
    const [values, errors, trueValues, trueErrors] = [found, reference].flatMap((columns) =>
      [name, `${name}_err`].map((column) => columns.get(column) as Float64Array),
    );
    for (let row = 0; row < statuses.length; row++) {
      const inErrors = (a: number, b: number): number => {
        const distance = Object.is(a, b) ? 0 : Math.abs(a - b) / trueErrors[row];
        return Number.isNaN(distance) ? Infinity : distance;
      };
      const [value, error] = [inErrors(values[row], trueValues[row]), inErrors(errors[row], trueErrors[row])];
      [worstValue, worstError] = [Math.max(worstValue, value), Math.max(worstError, error)];
      differs[row] ||= Math.max(value, error) > tolerance;
    }
  }
  return { differing: differs.filter(Boolean).length, worstValue, worstError };
}

function timed(fitter: Fitter, batch: SpectrumBatch): Rate & { columns: Columns } {
  // The first time, drivers build kernels and JavaScript is still being optimised.
  fitter.fit([batch], () => {});
  const began = performance.now();
  const columns = fitter.fit([batch], () => {});
  const fitsASecond = (1000 * batch.count) / (performance.now() - began);
  return { description: fitter.device.description, fitsASecond, columns };
}

/** The peaks vary about the recipe's starts. They are strong and apart, so that each spectrum has one clear minimum. */
function simulated(count: number): SpectrumBatch {
  const random = seededRandom(1);
  const x = Float64Array.from({ length: POINTS }, (_, point) => FIRST_X + point);
  const y = new Float64Array(count * POINTS);
  for (let first = 0; first < y.length; first += POINTS) {
    for (let point = 0; point < POINTS; point++) y[first + point] = 50 + 0.02 * x[point] + NOISE * random.normal();
    for (const peak of PEAKS) {
      const [ampli, fwhm] = [peak.ampli * random.uniform(0.7, 1.3), peak.fwhm * random.uniform(0.8, 1.2)];
      const [x0, alpha] = [peak.x0 + random.uniform(-3, 3), random.uniform(0.3, 0.7)];
      for (let point = 0; point < POINTS; point++) {
        const square = 4 * ((x[point] - x0) / fwhm) ** 2;
        y[first + point] += ampli * (alpha * Math.exp(-Math.LN2 * square) + (1 - alpha) / (1 + square));
      }
    }
  }
  return { count, points: POINTS, axes: { x }, y, variables: {} };
}
