import {
  type Evaluation,
  givesCurves,
  type KernelModel,
  type Precision,
  type Routine,
  resultStride,
} from "../kernel.js";
import type { Handle } from "./driver.js";
import type { Hoister } from "./hoisting.js";
import type { Launcher, Probe } from "./launcher.js";
import type { ResidentSpectra } from "./resident-spectra.js";
import { DeviceBuffer, type Session } from "./session.js";

export interface DeviceRoutine {
  hoist: Hoister;
  hoistedSize: number;
  launcher: Launcher;
}

/** What the evaluations of one kernel share. */
export interface Compiled {
  session: Session;
  model: KernelModel;
  precision: Precision;
  resident: ResidentSpectra;
  routines: Record<Routine, DeviceRoutine>;
}

/** A batch with a queue and buffers of its own, so that the device runs it while the host reads another. */
export class DeviceEvaluation implements Evaluation {
  readonly spectra: Int32Array;
  readonly parameters: Float64Array;
  readonly queue: Handle;
  private readonly buffers: Record<"spectra" | "hoisted" | "results", DeviceBuffer>;
  private hoisted: Float32Array | Float64Array = new Float64Array(0);
  private results = new Float64Array(0);
  private running?: { routine: Routine; length: number; probe: Probe };

  constructor(
    private readonly compiled: Compiled,
    public capacity: number,
  ) {
    const { session, model } = compiled;
    this.spectra = new Int32Array(capacity);
    this.parameters = new Float64Array(capacity * model.parameterCount);
    this.queue = session.queue();
    this.buffers = {
      spectra: new DeviceBuffer(session),
      hoisted: new DeviceBuffer(session),
      results: new DeviceBuffer(session),
    };
  }

  start(routine: Routine, count: number): void {
    const { model, precision, resident, routines } = this.compiled;
    const { hoist, hoistedSize, launcher } = routines[routine];
    const { buffers, queue } = this;
    if (this.hoisted.length < count * hoistedSize) {
      this.hoisted = new (precision === "single" ? Float32Array : Float64Array)(count * hoistedSize);
    }
    for (let pair = 0; pair < count; pair++)
      hoist(this.parameters, pair * model.parameterCount, this.hoisted, pair * hoistedSize);
    const stride = resultStride(routine, model, resident.host);
    buffers.spectra.write(queue, this.spectra.subarray(0, count));
    buffers.hoisted.write(queue, this.hoisted.subarray(0, count * hoistedSize));
    buffers.results.reserve(8 * count * stride);
    const handles = [resident.layouts, resident.values, buffers.spectra, buffers.hoisted, buffers.results].map(
      ({ handle }) => handle,
    );
    this.running = {
      routine,
      length: count * stride,
      probe: launcher.enqueue(queue, handles, stride, count, resident.host.longest),
    };
  }

  wait(): Float64Array {
    if (!this.running) return this.results;
    const { routine, length, probe } = this.running;
    if (this.results.length < length) this.results = new Float64Array(length);
    const { results } = this;
    if (this.compiled.precision === "double") this.buffers.results.read(this.queue, results.subarray(0, length));
    else {
      // Widened in place: a curve from its end, and a sum from the two floats that it came as.
      const isCurve = givesCurves(routine, this.compiled.model);
      const singles = new Float32Array(results.buffer, 0, isCurve ? length : 2 * length);
      this.buffers.results.read(this.queue, singles);
      if (isCurve) for (let i = length - 1; i >= 0; i--) results[i] = singles[i];
      else for (let i = 0; i < length; i++) results[i] = singles[2 * i] + singles[2 * i + 1];
    }
    this.running = undefined;
    this.compiled.routines[routine].launcher.learnFrom(probe);
    return results;
  }

  /** Waits out and drops whatever a cancelled fit left running. */
  drain(): void {
    const { session } = this.compiled;
    session.driver.call("clFinish", this.queue);
    if (this.running) session.release(this.running.probe.event);
    this.running = undefined;
  }

  freeBuffers(): void {
    for (const buffer of Object.values(this.buffers)) buffer.free();
  }
}
