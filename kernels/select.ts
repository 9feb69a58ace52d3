import { InputError } from "../shared/errors.js";
import type { Device as DeviceChoice } from "../shared/protocol/run.js";
import { CompilerError } from "./cpu/compiler.js";
import { createCpuKernel } from "./cpu/cpu-kernel.js";
import { createJsKernel } from "./js/js-kernel.js";
import type { Kernel, KernelModel, Precision } from "./kernel.js";
import { usableDevices } from "./opencl/devices.js";
import { OpenClKernel } from "./opencl/opencl-kernel.js";

/**
 * The kernel for the chosen device, with a notice for the user if `auto` had to settle for a slow one. Here `auto` is
 * the processor: a long run times the GPU first, and then asks for `opencl`. Only OpenCL has single precision.
 */
export function selectKernel(
  model: KernelModel,
  choice: DeviceChoice,
  precision: Precision = "double",
): { kernel: Kernel; notice?: string } {
  if (choice === "opencl") return { kernel: new OpenClKernel(model, usableDevices(precision)[0], precision) };
  const unused = precision === "single" ? "Single precision is for --device opencl; this run is in double." : undefined;
  const needsJavaScript = model.graph.externals.some(({ fn }) => !fn.native);
  if (choice === "js" || needsJavaScript) return { kernel: createJsKernel(model), notice: unused };
  try {
    return { kernel: createCpuKernel(model), notice: unused };
  } catch (error) {
    if (!(error instanceof CompilerError)) throw error;
    if (choice === "cpu") throw new InputError(`--device cpu needs GCC or Clang, but ${error.message}.`);
    const notice = `Fitting in JavaScript, which is several times slower, as ${error.message}. Install GCC or Clang for full speed.`;
    return { kernel: createJsKernel(model), notice };
  }
}
