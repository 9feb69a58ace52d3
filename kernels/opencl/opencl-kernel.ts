import { DeviceError } from "../../shared/errors.js";
import { type Device, type Kernel, type KernelModel, type Precision, type Routine, triangle } from "../kernel.js";
import type { PackedSpectra } from "../packed-spectra.js";
import type { OpenClDevice } from "./devices.js";
import { DeviceMemoryError } from "./driver.js";
import { type Compiled, DeviceEvaluation, type DeviceRoutine } from "./evaluation.js";
import { compileHoister } from "./hoisting.js";
import { Launcher } from "./launcher.js";
import { ResidentSpectra } from "./resident-spectra.js";
import { Session, type Traffic } from "./session.js";
import { openClProgram } from "./source.js";

const KERNEL_GROUP_LIMIT = 0x11b0;
const WIDEST_BATCH = 8192;
/** No buffer takes more than this fraction of the device's memory, nor more than is easy to mirror on the host. */
const MEMORY_FRACTION = 1 / 16;
const LARGEST_BUFFER = 128 << 20;

/** Builds the model, with smaller work-groups if the driver finds that a kernel needs too many registers for ours. */
function compile(session: Session, model: KernelModel, precision: Precision, largestGroup: number): Compiled {
  const { device, driver } = session;
  const { source, groupSize, routines } = openClProgram(model, precision, {
    largestGroup,
    localMemory: device.localMemory,
  });
  const program = session.build(source);
  const made = [program];
  let allowedGroup = groupSize;
  const bind = (routine: Routine): DeviceRoutine => {
    const kernel = session.kernel(program, `fitmill_${routine}`);
    made.unshift(kernel);
    allowedGroup = Math.min(
      allowedGroup,
      Number(driver.number("clGetKernelWorkGroupInfo", kernel, device.handle, KERNEL_GROUP_LIMIT)),
    );
    const { steps, hoisting } = routines[routine];
    const hoist = compileHoister(model.graph, steps, hoisting, model.parameterCount);
    return { hoist, hoistedSize: hoisting.size, launcher: new Launcher(session, kernel, groupSize) };
  };
  const bound = { curve: bind("curve"), cost: bind("cost"), normal: bind("normal") };
  if (allowedGroup >= groupSize) {
    return {
      session,
      model,
      precision,
      resident: new ResidentSpectra(session, precision, model.axisCount),
      routines: bound,
    };
  }
  for (const handle of made) session.release(handle);
  return compile(session, model, precision, allowedGroup);
}

export class OpenClKernel implements Kernel {
  readonly device: Device;
  readonly evaluations: DeviceEvaluation[];
  private readonly compiled: Compiled;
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
      this.compiled = compile(session, model, precision, target.largestGroup);
      const bytesAPair = 8 * Math.max(triangle(model.freeCount + 1), this.compiled.routines.normal.hoistedSize);
      const capacity = Math.min(WIDEST_BATCH, Math.ceil(this.bufferBytes / bytesAPair));
      this.evaluations = [new DeviceEvaluation(this.compiled, capacity), new DeviceEvaluation(this.compiled, capacity)];
    } catch (error) {
      session?.close();
      throw this.named(error);
    }
  }

  get traffic(): Traffic {
    return this.compiled.session.traffic;
  }

  blockSize(points: number): number {
    // At worst each spectrum brings its own axes and weights.
    const bytesEach = 8 * points * (this.model.axisCount + 2);
    return Math.max(1, Math.min(2 * this.evaluations[0].capacity, Math.floor(this.bufferBytes / bytesEach)));
  }

  load(spectra: PackedSpectra): void {
    for (const evaluation of this.evaluations) evaluation.drain();
    this.compiled.resident.upload(this.evaluations[0].queue, spectra);
  }

  recoverFrom(error: unknown): void {
    const { resident } = this.compiled;
    const loaded = Math.min(resident.host.count, this.blockSize(resident.host.longest));
    if (!(error instanceof DeviceMemoryError) || loaded <= 1) throw this.named(error);
    try {
      for (const evaluation of this.evaluations) {
        evaluation.drain();
        evaluation.freeBuffers();
        evaluation.capacity = Math.ceil(loaded / 4);
      }
      resident.values.free();
      this.bufferBytes = (loaded >> 1) * 8 * resident.host.longest * (this.model.axisCount + 2);
    } catch {
      // Some drivers report a lost device as a lack of resources.
      throw this.named(error);
    }
  }

  dispose(): void {
    this.compiled.session.close();
  }

  private named(error: unknown): unknown {
    return error instanceof DeviceError ? new DeviceError(`${this.device.description}: ${error.message}`) : error;
  }
}
