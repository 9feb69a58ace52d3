import { DeviceError, messageOf } from "../../shared/errors.js";
import type { Precision } from "../kernel.js";
import { checkStatus, type Driver, type Handle, loadDriver } from "./driver.js";

const PLATFORM_NAME = 0x0902;
const ALL_TYPES = 0xffffffff;
const CPU_TYPE = 2n;
const GPU_TYPE = 4n;
const NO_DEVICE = -1;
const NO_PLATFORM = -1001;
const INFO = {
  type: 0x1000,
  computeUnits: 0x1002,
  largestGroup: 0x1004,
  largestBuffer: 0x1010,
  memory: 0x101f,
  localMemory: 0x1023,
  isAvailable: 0x1027,
  name: 0x102b,
  driverVersion: 0x102d,
  extensions: 0x1030,
  sharesHostMemory: 0x1035,
};
/** In order of preference. What calls itself an accelerator is most often the emulator of an FPGA. */
const KINDS = ["GPU", "integrated GPU", "CPU", "accelerator"] as const;

export interface OpenClDevice {
  /** Its place among all of the machine's devices, from 0, as `fitmill doctor` lists them. */
  number: number;
  handle: Handle;
  name: string;
  platform: string;
  driverVersion: string;
  kind: (typeof KINDS)[number];
  /** A processor behind an OpenCL driver, such as PoCL's. */
  isCpu: boolean;
  hasDouble: boolean;
  computeUnits: number;
  largestGroup: number;
  /** In bytes, as are the next two. */
  memory: number;
  largestBuffer: number;
  localMemory: number;
}

function handles(
  name: string,
  none: number,
  get: (room: number, into: BigUint64Array | null, count: Uint32Array) => number,
): Handle[] {
  const count = new Uint32Array(1);
  const status = get(0, null, count);
  if (status === none) return [];
  checkStatus(name, status);
  const found = new BigUint64Array(count[0]);
  if (found.length > 0) checkStatus(name, get(found.length, found, count));
  return [...found];
}

function kindOf(driver: Driver, handle: Handle): OpenClDevice["kind"] {
  const type = driver.number("clGetDeviceInfo", handle, INFO.type);
  if (type & CPU_TYPE) return "CPU";
  if (!(type & GPU_TYPE)) return "accelerator";
  // OpenCL 2.0 deprecates this question, so a driver that does not answer it is not at fault.
  const isShared = new Uint32Array(1);
  driver.attempt("clGetDeviceInfo", handle, INFO.sharesHostMemory, isShared.byteLength, isShared, null);
  return isShared[0] ? "integrated GPU" : "GPU";
}

function describe(driver: Driver, platform: Handle, handle: Handle, number: number): OpenClDevice {
  const text = (key: number): string => driver.text("clGetDeviceInfo", handle, key);
  const size = (key: number): number => Number(driver.number("clGetDeviceInfo", handle, key));
  const kind = kindOf(driver, handle);
  return {
    number,
    handle,
    name: text(INFO.name),
    platform: driver.text("clGetPlatformInfo", platform, PLATFORM_NAME),
    driverVersion: text(INFO.driverVersion),
    kind,
    isCpu: kind === "CPU",
    hasDouble: text(INFO.extensions).includes("cl_khr_fp64"),
    computeUnits: size(INFO.computeUnits),
    largestGroup: size(INFO.largestGroup),
    memory: size(INFO.memory),
    largestBuffer: size(INFO.largestBuffer),
    localMemory: size(INFO.localMemory),
  };
}

/**
 * Throws `DeviceError` if there is no loader or it fails. A platform or device that fails is left out, and `onFault`
 * hears why.
 */
export function listDevices(onFault: (cause: string) => void = () => {}): OpenClDevice[] {
  const driver = loadDriver();
  const found: OpenClDevice[] = [];
  const tolerating = (place: string, work: () => void): void => {
    try {
      work();
    } catch (error) {
      if (!(error instanceof DeviceError)) throw error;
      onFault(`${place}: ${error.message}`);
    }
  };
  const platforms = handles("clGetPlatformIDs", NO_PLATFORM, (...input) =>
    driver.attempt("clGetPlatformIDs", ...input),
  );
  platforms.forEach((platform, at) => {
    tolerating(`platform ${at}`, () => {
      const devices = handles("clGetDeviceIDs", NO_DEVICE, (...input) =>
        driver.attempt("clGetDeviceIDs", platform, ALL_TYPES, ...input),
      );
      for (const device of devices)
        tolerating(`a device of platform ${at}`, () => {
          if (driver.number("clGetDeviceInfo", device, INFO.isAvailable) !== 0n)
            found.push(describe(driver, platform, device, found.length));
        });
    });
  });
  return found;
}

export function isGpu({ kind }: OpenClDevice): boolean {
  return kind === "GPU" || kind === "integrated GPU";
}

/**
 * The devices to fit on, at least one: the pinned one, or else all of the best kind. They get equal shares of the work,
 * so a slower kind would hold up the rest. With a `precision`, only those that have it. FITMILL_GPU pins one when
 * `pinned` does not.
 */
export function usableDevices(
  precision?: Precision,
  pinned: number | string | undefined = process.env.FITMILL_GPU || undefined,
): OpenClDevice[] {
  const advice = "fitmill doctor says what is there and what to install.";
  let all: OpenClDevice[];
  try {
    all = listDevices();
  } catch (error) {
    throw new DeviceError(`OpenCL cannot be used: ${messageOf(error)}. ${advice}`);
  }
  if (all.length === 0) throw new DeviceError(`There is no OpenCL device. ${advice}`);
  const gpus = all.filter(isGpu);
  const chosen =
    pinned !== undefined ? all.filter(({ number }) => String(number) === String(pinned)) : gpus.length > 0 ? gpus : all;
  if (chosen.length === 0)
    throw new DeviceError(`There is no OpenCL device ${pinned}: they are numbered 0 to ${all.length - 1}. ${advice}`);
  const able = chosen.filter(({ hasDouble }) => hasDouble || precision !== "double");
  const best = KINDS.find((kind) => able.some((device) => device.kind === kind));
  if (best) return able.filter(({ kind }) => kind === best);
  throw new DeviceError(
    `${chosen[0].name} has no double precision. To use it, ask for single with --precision single.`,
  );
}
