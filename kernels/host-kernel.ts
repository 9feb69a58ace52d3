import type { ResidentSolver } from "./fit-batch.js";
import { type Device, type Evaluation, type Kernel, type KernelModel, type Routine, resultStride } from "./kernel.js";
import { PackedSpectra } from "./packed-spectra.js";

/** A generated routine that runs in the calling thread. */
export type HostRoutine = (
  count: number,
  spectra: Int32Array,
  parameters: Float64Array,
  layout: Int32Array,
  values: Float64Array,
  results: Float64Array,
  resultStride: number,
  scratch: Float64Array,
) => void;

const CAPACITY = 32;
/** A block of this many values stays in a core's second-level cache from one solver step to the next. */
const BLOCK_VALUES = 32_768;
const LARGEST_BLOCK = 256;

/** A kernel on the host's own memory: loading copies nothing, and `start` returns when the work is done. */
export class HostKernel implements Kernel, Evaluation {
  readonly evaluations = [this];
  readonly capacity = CAPACITY;
  readonly spectra = new Int32Array(CAPACITY);
  readonly parameters: Float64Array;
  private readonly scratch: Float64Array;
  private results = new Float64Array(0);
  loaded = new PackedSpectra();
  resident?: ResidentSolver;

  constructor(
    readonly device: Device,
    readonly model: KernelModel,
    private readonly routines: Record<Routine, HostRoutine>,
    scratchSize: number,
  ) {
    this.parameters = new Float64Array(CAPACITY * Math.max(1, model.parameterCount));
    this.scratch = new Float64Array(Math.max(1, scratchSize));
  }

  blockSize(points: number): number {
    return Math.min(LARGEST_BLOCK, Math.ceil(BLOCK_VALUES / Math.max(1, points)));
  }

  load(spectra: PackedSpectra): void {
    this.loaded = spectra;
  }

  start(routine: Routine, count: number): void {
    const stride = resultStride(routine, this.model, this.loaded);
    if (this.results.length < count * stride) this.results = new Float64Array(count * stride);
    const { layout, values } = this.loaded;
    this.routines[routine](count, this.spectra, this.parameters, layout, values, this.results, stride, this.scratch);
  }

  wait(): Float64Array {
    return this.results;
  }

  recoverFrom(error: unknown): void {
    throw error;
  }

  dispose(): void {}
}
