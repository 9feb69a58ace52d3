import { cSource } from "../kernels/cpu/source.js";
import type { Precision } from "../kernels/kernel.js";
import { openClProgram } from "../kernels/opencl/source.js";
import { composeModel } from "../models/compose.js";

/** The kernel that is generated for a built-in model on its own. */
export function kernelSource(type: string, language: "c" | "opencl", precision: Precision = "double"): string {
  const model = composeModel({ [type]: (type === "strong_castle" ? { type, n1: 1, n2: 1 } : { type }) as never });
  return (language === "c" ? cSource(model) : openClProgram(model, precision)).source;
}
