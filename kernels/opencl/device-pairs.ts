import { givesCurves, type Routine, resultStride } from "../kernel.js";
import type { CompiledModel } from "./compiled-model.js";
import type { Handle } from "./driver.js";
import { COUNTS } from "./frames.js";
import type { Pace } from "./launcher.js";
import { type DeviceBuffer, deviceBuffers } from "./session.js";

/** A list of (spectrum, parameters) pairs on the device, with a queue of its own and room for a routine's results. */
export class DevicePairs {
  readonly queue: Handle;
  readonly buffers: Record<"jobs" | "parameters" | "hoisted" | "partial" | "results", DeviceBuffer>;
  private hoisted = new Float32Array(0);

  constructor(private readonly compiled: CompiledModel) {
    this.queue = compiled.session.queue();
    this.buffers = deviceBuffers(compiled.session, ["jobs", "parameters", "hoisted", "partial", "results"]);
  }

  /** Lists the host's pairs, to be counted by turn 0. */
  send(routine: Routine, spectra: Int32Array, parameters: Float64Array): void {
    const { compiled, buffers, queue } = this;
    const { parameterCount } = compiled.model;
    const count = spectra.length;
    const jobs = new Int32Array(COUNTS + count);
    jobs[0] = count;
    jobs.set(spectra, COUNTS);
    buffers.jobs.write(queue, jobs);
    if (compiled.plan.reporting) {
      buffers.parameters.write(queue, parameters.subarray(0, count * parameterCount));
      return;
    }
    const { size } = compiled.plan.routines[routine].hoisting;
    const hoist = compiled.hoisterOf(routine);
    if (this.hoisted.length < count * size) this.hoisted = new Float32Array(count * size);
    for (let pair = 0; pair < count; pair++) hoist(parameters, pair * parameterCount, this.hoisted, pair * size);
    buffers.hoisted.write(queue, this.hoisted.subarray(0, count * size));
  }

  /** Enqueues a routine for the listed pairs, of which there are at most `count`. Returns the results' stride. */
  run(routine: Routine, count: number, turn: number, pace: Pace): number {
    const { model, plan, program, spectra, lookups } = this.compiled;
    const { number, hoisting } = plan.routines[routine];
    const { jobs, parameters, hoisted } = this.buffers;
    if (plan.reporting) {
      hoisted.reserve(8 * count * hoisting.size);
      program.runEach("hoist", [jobs, parameters, lookups.double, hoisted], [hoisting.size, number, turn], count, pace);
    }
    const stride = resultStride(routine, model, spectra.host);
    const buffers = { ...this.buffers, lookups: lookups.real };
    const gives = givesCurves(routine, model) ? "curves" : "sums";
    program.runFrame(
      routine,
      { spectra, buffers, gives, hoistedStride: hoisting.size, resultStride: stride, count, turn },
      pace,
    );
    return stride;
  }

  /** Waits out whatever a cancelled fit left running. */
  drain(): void {
    this.compiled.session.finish(this.queue);
  }

  freeBuffers(): void {
    for (const buffer of Object.values(this.buffers)) buffer.free();
  }
}
