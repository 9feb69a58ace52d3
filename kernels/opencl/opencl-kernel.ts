import { DeviceError } from "../../shared/errors.js";
import {
  type Device,
  hasResidentSolver,
  type Kernel,
  type KernelModel,
  type Precision,
  type Smearer,
  triangle,
} from "../kernel.js";
import type { PackedSpectra } from "../packed-spectra.js";
import { CompiledModel } from "./compiled-model.js";
import { DeviceSmearer } from "./device-smearer.js";
import { DeviceSolver } from "./device-solver.js";
import type { OpenClDevice } from "./devices.js";
import { DeviceMemoryError } from "./driver.js";
import { DeviceEvaluation } from "./evaluation.js";
import { Session, type Traffic } from "./session.js";

const WIDEST_BATCH = 8192;
/** No buffer takes more than this fraction of the device's memory, nor more than is easy to mirror on the host. */
const MEMORY_FRACTION = 1 / 16;
const LARGEST_BUFFER = 128 << 20;
/** A fit's state in the step holds two triangles, and about this many numbers for each parameter. */
const STATE_A_PARAMETER = 16;

/**
 * One work-item takes a fit's step, which may be some 25 factorisations of n³/6 terms. At an estimated 50 ns a term in
 * global memory, that is 0.2 s for this many. Larger fits are stepped from the host, lest they meet the watchdog.
 */
const MOST_RESIDENT_PARAMETERS = 100;

export class OpenClKernel implements Kernel {
  readonly device: Device;
  readonly evaluations: DeviceEvaluation[];
  readonly resident?: DeviceSolver;
  private readonly compiled: CompiledModel;
  /** The most that one fit takes in any buffer but the spectra's. */
  private readonly bytesAFit: number;
  private readonly queueOwners: { drain(): void; freeBuffers(): void }[];
  private bufferBytes: number;

  constructor(
    readonly model: KernelModel,
    target: OpenClDevice,
    precision: Precision,
  ) {
    const kind = target.isCpu ? "a CPU" : "a GPU";
    const description = `${target.name}, ${kind} (${target.platform} ${target.driverVersion})`;
    this.device = { backend: "opencl", description, precision };
    this.bufferBytes = Math.min(LARGEST_BUFFER, target.largestBuffer, target.memory * MEMORY_FRACTION);
    let session: Session | undefined;
    try {
      session = new Session(target);
      this.compiled = new CompiledModel(session, model, precision);
      const { routines, reporting } = this.compiled.plan;
      const state = 2 * triangle(model.freeCount + 1) + STATE_A_PARAMETER * model.parameterCount;
      this.bytesAFit = 8 * Math.max(state, routines.normal.hoisting.size);
      const capacity = Math.min(WIDEST_BATCH, Math.ceil(this.bufferBytes / this.bytesAFit));
      this.evaluations = [new DeviceEvaluation(this.compiled, capacity), new DeviceEvaluation(this.compiled, capacity)];
      if (reporting && hasResidentSolver(model) && model.freeCount <= MOST_RESIDENT_PARAMETERS)
        this.resident = new DeviceSolver(this.compiled, reporting);
      this.queueOwners = [...this.evaluations, ...(this.resident ? [this.resident] : [])];
    } catch (error) {
      session?.close();
      throw this.named(error);
    }
  }

  get traffic(): Traffic {
    return this.compiled.session.traffic;
  }

  blockSize(points: number): number {
    const blockOf = Math.floor(this.bufferBytes / this.bytesEach(points));
    return Math.max(1, Math.min(2 * this.evaluations[0].capacity, blockOf));
  }

  load(spectra: PackedSpectra): void {
    for (const owner of this.queueOwners) owner.drain();
    this.compiled.load(this.evaluations[0].pairs.queue, spectra);
  }

  smearerFor(model: KernelModel): Smearer {
    try {
      const smearer = new DeviceSmearer(model, this, this.compiled);
      this.queueOwners.push(smearer);
      return smearer;
    } catch (error) {
      this.dispose();
      throw this.named(error);
    }
  }

  recoverFrom(error: unknown): void {
    const { spectra } = this.compiled;
    const { count, longest } = spectra.host;
    const loaded = Math.min(count, this.blockSize(longest));
    if (!(error instanceof DeviceMemoryError) || loaded <= 1) throw this.named(error);
    try {
      for (const owner of this.queueOwners) {
        owner.drain();
        owner.freeBuffers();
      }
      for (const evaluation of this.evaluations) evaluation.capacity = Math.ceil(loaded / 4);
      spectra.values.free();
      this.bufferBytes = (loaded >> 1) * this.bytesEach(longest);
    } catch {
      // Some drivers report a lost device as a lack of resources.
      throw this.named(error);
    }
  }

  dispose(): void {
    this.compiled.session.close();
  }

  private bytesEach(points: number): number {
    // At worst each spectrum brings its own axes and weights.
    return Math.max(this.bytesAFit, 8 * points * (this.model.axisCount + 2));
  }

  private named(error: unknown): unknown {
    return error instanceof DeviceError ? new DeviceError(`${this.device.description}: ${error.message}`) : error;
  }
}
