import {
  type Kernel,
  type KernelModel,
  type Routine,
  resultStride,
  type SmearedPair,
  type Smearer,
} from "../kernel.js";
import type { PackedSpectra } from "../packed-spectra.js";
import { FineGrids } from "../smearing/fine-grids.js";
import type { CompiledModel } from "./compiled-model.js";
import { DevicePairs } from "./device-pairs.js";
import { readResults } from "./evaluation.js";
import { FrameProgram } from "./frame-program.js";
import { COUNTS } from "./frames.js";
import { ResidentSpectra } from "./resident-spectra.js";
import { type DeviceBuffer, deviceBuffers } from "./session.js";
import { SMEARING_JOB_SIZE, smearingProgram } from "./smearing-source.js";

/** With some hundreds of points on each finer grid, this many pairs have work for 100,000 work-items. */
const CAPACITY = 256;
/** The slopes on the finer grids are smeared whenever they fill this much memory. */
const SLOPES_BYTES = 32 << 20;

/** Smears on the device, so that only sums and smeared curves come down. */
export class DeviceSmearer implements Smearer {
  readonly capacity = CAPACITY;
  private readonly program: FrameProgram<Routine>;
  private readonly fine: FineGrids;
  private readonly pairs: DevicePairs;
  private readonly measured: ResidentSpectra;
  private readonly buffers: Record<"jobs" | "lookups" | "partial" | "results", DeviceBuffer>;
  /** For each finer grid whose matrix is on the device: where its index and its weights are. */
  private places: [indexAt: number, weightsAt: number][] = [];

  /** `inner` is the kernel that `compiled` belongs to, and gives slopes. */
  constructor(
    private readonly model: KernelModel,
    inner: Kernel,
    private readonly compiled: CompiledModel,
  ) {
    const { session, precision } = compiled;
    [this.program] = FrameProgram.build(session, (largestGroup) =>
      smearingProgram(model, precision, { ...session.device, largestGroup }),
    );
    this.fine = new FineGrids(inner);
    this.pairs = new DevicePairs(compiled);
    this.measured = new ResidentSpectra(session, precision, model.axisCount);
    this.buffers = deviceBuffers(session, ["jobs", "lookups", "partial", "results"]);
  }

  load(spectra: PackedSpectra): void {
    this.fine.clear();
    this.places = [];
    this.measured.upload(this.pairs.queue, spectra);
  }

  run(routine: Routine, all: readonly SmearedPair[], results: Float64Array, checkpoint?: () => void): void {
    const { model, pairs, buffers, measured, fine } = this;
    const grids = fine.place(all);
    if (this.places.length < fine.spectra.count) this.uploadMatrices();
    const innerRoutine = routine === "normal" ? "normal" : "curve";
    const atOnce = Math.ceil(SLOPES_BYTES / (8 * resultStride(innerRoutine, this.compiled.model, fine.spectra)));
    const stride = resultStride(routine, model, measured.host);
    const pace = { queue: pairs.queue, isFull: true, checkpoint };
    const areCurves = routine === "curve";
    for (let first = 0; first < all.length; first += atOnce) {
      const count = Math.min(atOnce, all.length - first);
      const parameters = new Float64Array(count * model.parameterCount);
      const jobs = new Int32Array(COUNTS + count * SMEARING_JOB_SIZE);
      jobs[0] = count;
      for (let i = 0; i < count; i++) {
        const [pair, grid] = [all[first + i], grids[first + i]];
        parameters.set(pair.parameters, i * model.parameterCount);
        jobs.set([pair.spectrum, fine.spectra.stride(grid), ...this.places[grid]], COUNTS + i * SMEARING_JOB_SIZE);
      }
      buffers.jobs.write(pairs.queue, jobs);
      pairs.send(innerRoutine, grids.subarray(first, first + count), parameters);
      const hoistedStride = pairs.run(innerRoutine, count, 0, pace);
      const work = { spectra: measured, buffers: { ...buffers, hoisted: pairs.buffers.results }, count, turn: 0 };
      const gives = areCurves ? "curves" : "sums";
      this.program.runFrame(routine, { ...work, gives, hoistedStride, resultStride: stride }, pace);
      const into = results.subarray(first * stride, (first + count) * stride);
      readResults(buffers.results, pairs.queue, { precision: this.compiled.precision, areCurves }, into);
    }
  }

  drain(): void {
    this.pairs.drain();
  }

  freeBuffers(): void {
    this.pairs.freeBuffers();
    for (const buffer of [...Object.values(this.buffers), this.measured.values]) buffer.free();
  }

  private uploadMatrices(): void {
    const { matrices } = this.fine;
    const Reals = this.compiled.precision === "single" ? Float32Array : Float64Array;
    let length = 0;
    const places = matrices.map(({ firsts, weights }): [number, number] => {
      const indexAt = length;
      const weightsAt = indexAt + Math.ceil((4 * (2 * firsts.length + 1)) / Reals.BYTES_PER_ELEMENT);
      length = weightsAt + weights.length;
      return [indexAt, weightsAt];
    });
    const reals = new Reals(length);
    matrices.forEach(({ firsts, starts, weights }, number) => {
      const [indexAt, weightsAt] = places[number];
      const index = new Int32Array(reals.buffer, indexAt * Reals.BYTES_PER_ELEMENT);
      for (let point = 0; point <= firsts.length; point++) index[2 * point] = starts[point];
      for (let point = 0; point < firsts.length; point++) index[2 * point + 1] = firsts[point];
      reals.set(weights, weightsAt);
    });
    this.buffers.lookups.write(this.pairs.queue, reals);
    this.places = places;
  }
}
