// The system's OpenCL loader, called through koffi. Every status is checked here, so no caller can forget to.
import koffi from "koffi";
import { DeviceError } from "../../shared/errors.js";

/** The device ran out of memory, which a smaller batch may cure. */
export class DeviceMemoryError extends DeviceError {
  override name = "DeviceMemoryError";
}

/** An OpenCL object. Handles are passed as integers, which both 64-bit ABIs allow. */
export type Handle = number | bigint;

const LOADERS: Partial<Record<NodeJS.Platform, string>> = {
  darwin: "/System/Library/Frameworks/OpenCL.framework/OpenCL",
  win32: "OpenCL.dll",
};

const STATUS_NAMES: Record<number, string> = {
  [-1]: "CL_DEVICE_NOT_FOUND",
  [-2]: "CL_DEVICE_NOT_AVAILABLE",
  [-3]: "CL_COMPILER_NOT_AVAILABLE",
  [-4]: "CL_MEM_OBJECT_ALLOCATION_FAILURE",
  [-5]: "CL_OUT_OF_RESOURCES",
  [-6]: "CL_OUT_OF_HOST_MEMORY",
  [-11]: "CL_BUILD_PROGRAM_FAILURE",
  [-14]: "CL_EXEC_STATUS_ERROR_FOR_EVENTS_IN_WAIT_LIST",
  [-30]: "CL_INVALID_VALUE",
  [-33]: "CL_INVALID_DEVICE",
  [-34]: "CL_INVALID_CONTEXT",
  [-36]: "CL_INVALID_COMMAND_QUEUE",
  [-54]: "CL_INVALID_WORK_GROUP_SIZE",
  [-61]: "CL_INVALID_BUFFER_SIZE",
  [-1001]: "CL_PLATFORM_NOT_FOUND_KHR",
};
const OUT_OF_MEMORY = [-4, -5, -6, -61];

// h: a handle; p: memory; z: size_t; u: 32 bits; l: 64 bits; s: text; t: a list of texts.
const TYPES = { h: "uintptr_t", p: "void *", z: "size_t", u: "uint32_t", l: "uint64_t", s: "str", t: "const char **" };

/** Functions that return a status. */
const ACTIONS = {
  clGetPlatformIDs: "upp",
  clGetPlatformInfo: "huzpp",
  clGetDeviceIDs: "hlupp",
  clGetDeviceInfo: "huzpp",
  clBuildProgram: "hupspp",
  clGetProgramBuildInfo: "hhuzpp",
  clGetKernelWorkGroupInfo: "hhuzpp",
  clSetKernelArg: "huzp",
  clEnqueueWriteBuffer: "hhuzzpupp",
  clEnqueueReadBuffer: "hhuzzpupp",
  clEnqueueNDRangeKernel: "hhupppupp",
  clFlush: "h",
  clFinish: "h",
  clReleaseMemObject: "h",
  clReleaseKernel: "h",
  clReleaseProgram: "h",
  clReleaseCommandQueue: "h",
  clReleaseContext: "h",
} as const;

/** Functions that return a handle, and a status through one more argument. */
const MAKERS = {
  clCreateContext: "puppp",
  clCreateCommandQueue: "hhl",
  clCreateProgramWithSource: "hutp",
  clCreateKernel: "hs",
  clCreateBuffer: "hlzp",
} as const;

type Argument = Handle | string | string[] | ArrayBufferView | null;
type Foreign = (...input: Argument[]) => Handle;
type Query = Extract<keyof typeof ACTIONS, `${string}Info`>;

export class Driver {
  private readonly functions = new Map<string, Foreign>();
  private readonly status = new Int32Array(1);

  /** FITMILL_OPENCL_LIBRARY names a loader that is not where the system looks. */
  constructor(path = process.env.FITMILL_OPENCL_LIBRARY || (LOADERS[process.platform] ?? "libOpenCL.so.1")) {
    const typesOf = (letters: string): string[] => [...letters].map((letter) => TYPES[letter as keyof typeof TYPES]);
    try {
      const library = koffi.load(path);
      for (const [name, letters] of Object.entries(ACTIONS))
        this.functions.set(name, library.func(name, "int", typesOf(letters)));
      for (const [name, letters] of Object.entries(MAKERS))
        this.functions.set(name, library.func(name, TYPES.h, typesOf(`${letters}p`)));
    } catch {
      throw new DeviceError(`the OpenCL loader, ${path}, is not installed`);
    }
  }

  /** Returns the status, for the few calls where one other than success is an answer. */
  attempt(name: keyof typeof ACTIONS, ...input: Argument[]): number {
    return Number((this.functions.get(name) as Foreign)(...input));
  }

  call(name: keyof typeof ACTIONS, ...input: Argument[]): void {
    checkStatus(name, this.attempt(name, ...input));
  }

  create(name: keyof typeof MAKERS, ...input: Argument[]): Handle {
    const handle = (this.functions.get(name) as Foreign)(...input, this.status);
    checkStatus(name, this.status[0]);
    return handle;
  }

  text(name: Query, ...subject: Argument[]): string {
    return this.bytes(name, subject).toString().replace(/\0/g, "").trim();
  }

  /** An unsigned integer of any width; of an array of them, the first. */
  number(name: Query, ...subject: Argument[]): bigint {
    const bytes = this.bytes(name, subject);
    return bytes.length >= 8 ? bytes.readBigUInt64LE() : BigInt(bytes.readUInt32LE());
  }

  private bytes(name: Query, subject: Argument[]): Buffer {
    const size = new BigUint64Array(1);
    this.call(name, ...subject, 0, null, size);
    const bytes = Buffer.alloc(Number(size[0]));
    if (bytes.length > 0) this.call(name, ...subject, bytes.length, bytes, null);
    return bytes;
  }
}

export function checkStatus(name: string, status: number): void {
  if (status === 0) return;
  const Fault = OUT_OF_MEMORY.includes(status) ? DeviceMemoryError : DeviceError;
  throw new Fault(`${name} gave ${STATUS_NAMES[status] ?? "status"} (${status})`);
}

let shared: Driver | undefined;

export function loadDriver(): Driver {
  shared ??= new Driver();
  return shared;
}
