import { type Evaluation, givesCurves, type Precision, type Routine } from "../kernel.js";
import type { CompiledModel } from "./compiled-model.js";
import { DevicePairs } from "./device-pairs.js";
import type { Handle } from "./driver.js";
import type { DeviceBuffer } from "./session.js";

/** Fills `into` with a frame's results, as doubles. */
export function readResults(
  results: DeviceBuffer,
  queue: Handle,
  { precision, areCurves }: { precision: Precision; areCurves: boolean },
  into: Float64Array,
): void {
  if (precision === "double") {
    results.read(queue, into);
    return;
  }
  // Widened in place: a curve from its end, and a sum from the two floats that it came as.
  const { length } = into;
  const singles = new Float32Array(into.buffer, into.byteOffset, areCurves ? length : 2 * length);
  results.read(queue, singles);
  if (areCurves) for (let i = length - 1; i >= 0; i--) into[i] = singles[i];
  else for (let i = 0; i < length; i++) into[i] = singles[2 * i] + singles[2 * i + 1];
}

/** A batch with a queue and buffers of its own, so that the device runs it while the host reads another. */
export class DeviceEvaluation implements Evaluation {
  readonly spectra: Int32Array;
  readonly parameters: Float64Array;
  readonly pairs: DevicePairs;
  private results = new Float64Array(0);
  private running?: { routine: Routine; length: number };

  constructor(
    private readonly compiled: CompiledModel,
    public capacity: number,
  ) {
    this.spectra = new Int32Array(capacity);
    this.parameters = new Float64Array(capacity * compiled.model.parameterCount);
    this.pairs = new DevicePairs(compiled);
  }

  start(routine: Routine, count: number, checkpoint?: () => void): void {
    const { pairs } = this;
    this.running = undefined;
    pairs.send(routine, this.spectra.subarray(0, count), this.parameters);
    const stride = pairs.run(routine, count, 0, { queue: pairs.queue, isFull: true, checkpoint });
    this.compiled.session.driver.call("clFlush", pairs.queue);
    this.running = { routine, length: count * stride };
  }

  wait(): Float64Array {
    if (!this.running) return this.results;
    const { routine, length } = this.running;
    const { precision, model } = this.compiled;
    if (this.results.length < length) this.results = new Float64Array(length);
    this.running = undefined;
    const form = { precision, areCurves: givesCurves(routine, model) };
    readResults(this.pairs.buffers.results, this.pairs.queue, form, this.results.subarray(0, length));
    return this.results;
  }

  /** Waits out and drops whatever a cancelled fit left running. */
  drain(): void {
    this.pairs.drain();
    this.running = undefined;
  }

  freeBuffers(): void {
    this.pairs.freeBuffers();
  }
}
