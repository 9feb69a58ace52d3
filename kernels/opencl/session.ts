import { DeviceError } from "../../shared/errors.js";
import type { OpenClDevice } from "./devices.js";
import { checkStatus, type Driver, type Handle, loadDriver } from "./driver.js";

const READ_WRITE = 1;
const BLOCKING = 1;
const BUILD_FAILURE = -11;
const BUILD_LOG = 0x1183;
const LONGEST_LOG = 2000;
/**
 * How long a launch should take. On a GPU that is far below the two seconds after which a display's watchdog resets it.
 * A processor has no watchdog, and needs only to be cancelled in good time.
 */
const LAUNCH_SECONDS = { gpu: 0.05, cpu: 0.4 };
/** One read waits for a dozen launches at most, so a wait as long as this many shows that they have grown slow. */
const LONG_WAIT_LAUNCHES = 20;

type Release = `clRelease${"MemObject" | "Kernel" | "Program" | "CommandQueue" | "Context"}`;

/** What has crossed to and from a device. */
export interface Traffic {
  bytesUp: number;
  bytesDown: number;
  launches: number;
}

/** A context on one device. It keeps every handle that is made in it, so that closing releases them all. */
export class Session {
  readonly driver: Driver = loadDriver();
  readonly traffic: Traffic = { bytesUp: 0, bytesDown: 0, launches: 0 };
  /** How many reads have had to wait so long that the launches before them may have been too large. */
  longWaits = 0;
  private readonly held = new Map<Handle, Release>();
  private readonly context: Handle;

  constructor(readonly device: OpenClDevice) {
    const devices = BigUint64Array.of(BigInt(device.handle));
    this.context = this.hold(this.driver.create("clCreateContext", null, 1, devices, null, null), "clReleaseContext");
  }

  get launchSeconds(): number {
    return this.device.isCpu ? LAUNCH_SECONDS.cpu : LAUNCH_SECONDS.gpu;
  }

  hold(handle: Handle, release: Release): Handle {
    this.held.set(handle, release);
    return handle;
  }

  release(handle: Handle): void {
    const release = this.held.get(handle);
    this.held.delete(handle);
    if (release) this.driver.call(release, handle);
  }

  queue(): Handle {
    return this.hold(
      this.driver.create("clCreateCommandQueue", this.context, this.device.handle, 0),
      "clReleaseCommandQueue",
    );
  }

  finish(queue: Handle): void {
    this.driver.call("clFinish", queue);
  }

  buffer(bytes: number): Handle {
    return this.hold(this.driver.create("clCreateBuffer", this.context, READ_WRITE, bytes, null), "clReleaseMemObject");
  }

  build(source: string): Handle {
    const { driver, device } = this;
    const program = this.hold(
      driver.create("clCreateProgramWithSource", this.context, 1, [source], null),
      "clReleaseProgram",
    );
    const status = driver.attempt(
      "clBuildProgram",
      program,
      1,
      BigUint64Array.of(BigInt(device.handle)),
      "-w",
      null,
      null,
    );
    if (status === BUILD_FAILURE) {
      const log = driver.text("clGetProgramBuildInfo", program, device.handle, BUILD_LOG);
      throw new DeviceError(`the driver could not build the kernel:\n${log.slice(0, LONGEST_LOG)}`);
    }
    checkStatus("clBuildProgram", status);
    return program;
  }

  kernel(program: Handle, name: string): Handle {
    return this.hold(this.driver.create("clCreateKernel", program, name), "clReleaseKernel");
  }

  /** Releases all, newest first, even on a lost device; then throws the first fault, if there was one. */
  close(): void {
    const statuses = [...this.held]
      .reverse()
      .map(([handle, release]) => [release, this.driver.attempt(release, handle)] as const);
    this.held.clear();
    for (const [release, status] of statuses) checkStatus(release, status);
  }
}

/** Device memory that grows to what is asked of it. Copies block, since JavaScript's memory may move between calls. */
export class DeviceBuffer {
  handle: Handle = 0;
  private size = 0;

  constructor(private readonly session: Session) {}

  reserve(bytes: number): void {
    if (this.size > 0 && bytes <= this.size) return;
    this.free();
    this.handle = this.session.buffer(Math.max(8, bytes));
    this.size = Math.max(8, bytes);
  }

  free(): void {
    const { handle } = this;
    this.handle = this.size = 0;
    this.session.release(handle);
  }

  write(queue: Handle, data: ArrayBufferView): void {
    this.reserve(data.byteLength);
    if (data.byteLength === 0) return;
    this.session.driver.call(
      "clEnqueueWriteBuffer",
      queue,
      this.handle,
      BLOCKING,
      0,
      data.byteLength,
      data,
      0,
      null,
      null,
    );
    this.session.traffic.bytesUp += data.byteLength;
  }

  read(queue: Handle, into: ArrayBufferView): void {
    const began = performance.now();
    this.session.driver.call(
      "clEnqueueReadBuffer",
      queue,
      this.handle,
      BLOCKING,
      0,
      into.byteLength,
      into,
      0,
      null,
      null,
    );
    this.session.traffic.bytesDown += into.byteLength;
    if ((performance.now() - began) / 1000 > LONG_WAIT_LAUNCHES * this.session.launchSeconds) this.session.longWaits++;
  }
}

export function deviceBuffers<Name extends string>(
  session: Session,
  names: readonly Name[],
): Record<Name, DeviceBuffer> {
  return Object.fromEntries(names.map((name) => [name, new DeviceBuffer(session)])) as Record<Name, DeviceBuffer>;
}
