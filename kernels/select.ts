import { InputError } from "../shared/errors.js";
import { CompilerError } from "./cpu/compiler.js";
import { createCpuKernel } from "./cpu/cpu-kernel.js";
import { createJsKernel } from "./js/js-kernel.js";
import type { Kernel, KernelModel } from "./kernel.js";

export type DeviceChoice = "auto" | "cpu" | "opencl" | "js";

/** The kernel for the chosen device, with a notice for the user if `auto` had to settle for a slow one. */
export function selectKernel(model: KernelModel, choice: DeviceChoice): { kernel: Kernel; notice?: string } {
  if (choice === "js") return { kernel: createJsKernel(model) };
  if (choice === "opencl") throw new InputError("This version has no OpenCL back end. Use --device auto, cpu or js.");
  try {
    return { kernel: createCpuKernel(model) };
  } catch (error) {
    if (!(error instanceof CompilerError)) throw error;
    if (choice === "cpu") throw new InputError(`--device cpu needs GCC or Clang, but ${error.message}.`);
    const notice = `Fitting in JavaScript, which is several times slower, as ${error.message}. Install GCC or Clang for full speed.`;
    return { kernel: createJsKernel(model), notice };
  }
}
