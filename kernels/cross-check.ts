import { DeviceError } from "../shared/errors.js";
import { evaluate, type Pair } from "./evaluate.js";
import { createJsKernel } from "./js/js-kernel.js";
import { type Kernel, type Precision, type Routine, resultStride, triangle } from "./kernel.js";
import type { PackedSpectra } from "./packed-spectra.js";

const SAMPLES = 4;
/** Far above rounding and far below any miscompilation. */
const TOLERANCE: Record<Precision, number> = { double: 1e-8, single: 2e-3 };
/** Finite differences keep far fewer digits, and in single precision take another step than the host's. */
const DIFFERENCE_TOLERANCE: Record<Precision, number> = { double: 1e-5, single: 5e-2 };
/** Their noise is that of the whole curve, however little a parameter moves it: no column counts as less than this fraction. */
const FAINTEST_DIFFERENCE = 1e-2;

/**
 * Compares a device's kernel, which has `spectra` loaded, with the host's on a few pairs. Throws `DeviceError` if they
 * differ. Returns false if the model was not finite on any of them, so that nothing could be learnt.
 */
export function crossCheck(kernel: Kernel, spectra: PackedSpectra, pairs: readonly Pair[]): boolean {
  const host = kernel.onHost?.() ?? createJsKernel(kernel.model);
  host.load(spectra);
  const count = Math.min(SAMPLES, pairs.length);
  const sample = Array.from({ length: count }, (_, i) => pairs[Math.floor((i * pairs.length) / count)]);
  const run = (on: Kernel, routine: Routine): Float64Array[] => {
    const stride = resultStride(routine, kernel.model, spectra);
    const rows: Float64Array[] = [];
    evaluate(on, spectra, routine, sample, (_, results, at) => void rows.push(results.slice(at, at + stride)));
    return rows;
  };
  const [expected, normals, costs] = [run(host, "normal"), run(kernel, "normal"), run(kernel, "cost")];
  const { precision } = kernel.device;
  const last = kernel.model.freeCount;
  const hasDifferences = kernel.model.graph.externals.length > 0;
  const usable = sample.map((_, i) => i).filter((i) => expected[i].every(Number.isFinite));
  for (const i of usable) {
    // Each entry is judged against its columns' lengths. The residual may be nothing beside the data that it is left of.
    const lengths = Array.from({ length: last + 1 }, (_, j) => Math.sqrt(expected[i][triangle(j) + j]));
    lengths[last] += Math.sqrt(spectra.signal(sample[i].spectrum));
    for (let j = 0; hasDifferences && j < last; j++)
      lengths[j] += (FAINTEST_DIFFERENCE * lengths[last]) / (Math.abs(sample[i].parameters[j]) || 1);
    const check = (found: number, row: number, column: number): void => {
      const wanted = expected[i][triangle(row) + column];
      const tolerance = (hasDifferences && column < last ? DIFFERENCE_TOLERANCE : TOLERANCE)[precision];
      const floor = precision === "single" ? 1e-30 : 1e-290;
      if (
        Math.abs(found - wanted) <=
        tolerance * lengths[row] * lengths[column] + floor * (1 + lengths[row] + lengths[column])
      )
        return;
      const advice = precision === "single" ? "The model may need double precision." : "The driver may be at fault.";
      throw new DeviceError(`its kernel gives ${found} where the CPU gives ${wanted}, so it is not used. ${advice}`);
    };
    for (let row = 0; row <= last; row++)
      for (let column = 0; column <= row; column++) check(normals[i][triangle(row) + column], row, column);
    check(costs[i][0], last, last);
  }
  return usable.length > 0;
}
