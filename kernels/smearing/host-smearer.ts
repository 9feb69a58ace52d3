import { evaluate } from "../evaluate.js";
import {
  type Kernel,
  type KernelModel,
  type Routine,
  resultStride,
  type SmearedPair,
  type Smearer,
} from "../kernel.js";
import { PackedSpectra } from "../packed-spectra.js";
import { FineGrids } from "./fine-grids.js";
import type { SmearingMatrix } from "./matrix.js";

const CAPACITY = 32;

/** Smears what a kernel hands to the host. */
export class HostSmearer implements Smearer {
  readonly capacity = CAPACITY;
  private readonly fine: FineGrids;
  private loaded = new PackedSpectra();
  /** One pair's smeared slopes, if they are wanted, and then its curve. */
  private columns = new Float64Array(0);

  constructor(
    private readonly model: KernelModel,
    private readonly inner: Kernel,
  ) {
    this.fine = new FineGrids(inner);
  }

  load(spectra: PackedSpectra): void {
    this.loaded = spectra;
    this.fine.clear();
  }

  run(routine: Routine, pairs: readonly SmearedPair[], results: Float64Array): void {
    const grids = this.fine.place(pairs);
    const { spectra } = this.fine;
    const stride = resultStride(routine, this.model, this.loaded);
    const free = routine === "normal" ? this.model.freeCount : 0;
    const requests = pairs.map(({ parameters }, position) => ({ spectrum: grids[position], parameters, position }));
    evaluate(this.inner, spectra, routine === "normal" ? "normal" : "curve", requests, ({ position }, values, at) => {
      const { spectrum, matrix } = pairs[position];
      const points = matrix.firsts.length;
      if (this.columns.length < (free + 1) * points) this.columns = new Float64Array((free + 1) * points);
      for (let column = 0; column <= free; column++)
        multiply(matrix, values, at + column * spectra.stride(grids[position]), this.columns, column * points);
      if (routine === "curve") results.set(this.columns.subarray(0, points), position * stride);
      else this.sumProducts(spectrum, free, results, position * stride);
    });
  }

  /** From `columns`, the lower triangle of [J r]ᵀ[J r], with `free` columns in J. */
  private sumProducts(spectrum: number, free: number, results: Float64Array, at: number): void {
    const { columns } = this;
    const { loss } = this.model;
    const [measured, weight] = [this.loaded.run(spectrum, "measured"), this.loaded.run(spectrum, "weight")];
    const points = measured.length;
    for (let i = 0, last = free * points; i < points; i++, last++) {
      const lossAt = loss?.at(columns[last], measured[i], weight[i]);
      columns[last] = lossAt ? lossAt[0] : weight[i] * (columns[last] - measured[i]);
      for (let j = 0; j < free; j++) columns[j * points + i] *= lossAt ? lossAt[1] : weight[i];
    }
    for (let row = 0, entry = at; row <= free; row++) {
      for (let column = 0; column <= row; column++) {
        let sum = 0;
        for (let a = row * points, b = column * points, end = a + points; a < end; a++, b++)
          sum += columns[a] * columns[b];
        results[entry++] = sum;
      }
    }
  }
}

function multiply(
  { firsts, starts, weights }: SmearingMatrix,
  values: Float64Array,
  from: number,
  out: Float64Array,
  to: number,
): void {
  for (let row = 0; row < firsts.length; row++) {
    const end = starts[row + 1];
    let even = 0;
    let odd = 0;
    let k = starts[row];
    let at = from + firsts[row];
    for (; k + 1 < end; k += 2, at += 2) {
      even += weights[k] * values[at];
      odd += weights[k + 1] * values[at + 1];
    }
    out[to + row] = k < end ? even + odd + weights[k] * values[at] : even + odd;
  }
}
