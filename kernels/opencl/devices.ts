import { DeviceError, messageOf } from "../../shared/errors.js";
import type { Precision } from "../kernel.js";
import { checkStatus, type Driver, type Handle, loadDriver } from "./driver.js";

const PLATFORM_NAME = 0x0902;
const ALL_TYPES = 0xffffffff;
const CPU_TYPE = 2n;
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
};

export interface OpenClDevice {
  /** Its place among all of the machine's devices, from 0, as `fitmill doctor` lists them. */
  number: number;
  handle: Handle;
  name: string;
  platform: string;
  driverVersion: string;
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

function describe(driver: Driver, platform: Handle, handle: Handle, number: number): OpenClDevice {
  const text = (key: number): string => driver.text("clGetDeviceInfo", handle, key);
  const size = (key: number): number => Number(driver.number("clGetDeviceInfo", handle, key));
  return {
    number,
    handle,
    name: text(INFO.name),
    platform: driver.text("clGetPlatformInfo", platform, PLATFORM_NAME),
    driverVersion: text(INFO.driverVersion),
    isCpu: (driver.number("clGetDeviceInfo", handle, INFO.type) & CPU_TYPE) !== 0n,
    hasDouble: text(INFO.extensions).includes("cl_khr_fp64"),
    computeUnits: size(INFO.computeUnits),
    largestGroup: size(INFO.largestGroup),
    memory: size(INFO.memory),
    largestBuffer: size(INFO.largestBuffer),
    localMemory: size(INFO.localMemory),
  };
}

/** Throws `DeviceError` if there is no loader or it fails. */
export function listDevices(): OpenClDevice[] {
  const driver = loadDriver();
  const platforms = handles("clGetPlatformIDs", NO_PLATFORM, (...input) =>
    driver.attempt("clGetPlatformIDs", ...input),
  );
  return platforms
    .flatMap((platform) =>
      handles("clGetDeviceIDs", NO_DEVICE, (...input) =>
        driver.attempt("clGetDeviceIDs", platform, ALL_TYPES, ...input),
      )
        .filter((device) => driver.number("clGetDeviceInfo", device, INFO.isAvailable) !== 0n)
        .map((device) => [platform, device]),
    )
    .map(([platform, device], number) => describe(driver, platform, device, number));
}

/**
 * The devices to fit on, at least one: the pinned one, or else the GPUs, or else the processors. With a `precision`,
 * only those that have it. FITMILL_GPU pins one when `pinned` does not.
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
  const gpus = all.filter(({ isCpu }) => !isCpu);
  const chosen =
    pinned !== undefined ? all.filter(({ number }) => String(number) === String(pinned)) : gpus.length > 0 ? gpus : all;
  if (chosen.length === 0)
    throw new DeviceError(`There is no OpenCL device ${pinned}: they are numbered 0 to ${all.length - 1}. ${advice}`);
  const able = chosen.filter(({ hasDouble }) => hasDouble || precision !== "double");
  if (able.length > 0) return able;
  throw new DeviceError(
    `${chosen[0].name} has no double precision. To use it, ask for single with --precision single.`,
  );
}
