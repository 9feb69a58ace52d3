import { cpus } from "node:os";
import { basename } from "node:path";
import { HostKernel, type HostRoutine } from "../host-kernel.js";
import { hasResidentSolver, type Kernel, type KernelModel, type Routine } from "../kernel.js";
import { findCompiler } from "./compiler.js";
import { loadLibrary } from "./library.js";
import { NativeSolver } from "./resident-solver.js";
import { cSource } from "./source.js";

const SIGNATURE = ["int", "int *", "double *", "int *", "double *", "double *", "int", "double *"];

/** The native back end. Throws `CompilerError` when this machine cannot build or load it. */
export function createCpuKernel(model: KernelModel): Kernel {
  const compiler = findCompiler();
  const { source, scratchSize } = cSource(model);
  const library = loadLibrary(compiler, source);
  const bind = (routine: Routine): HostRoutine => library.func(`fitmill_${routine}`, "void", SIGNATURE);
  const lanes: number = library.func("fitmill_lanes", "int", [])();
  const processor = cpus()[0]?.model.trim() ?? process.arch;
  const description = `${processor}, ${64 * lanes}-bit vectors, ${basename(compiler.path)}`;
  const routines = { curve: bind("curve"), cost: bind("cost"), normal: bind("normal") };
  const device = { backend: "cpu", description, precision: "double" } as const;
  const kernel = new HostKernel(device, model, routines, scratchSize);
  if (hasResidentSolver(model)) kernel.resident = new NativeSolver(library, model, () => kernel.loaded);
  return kernel;
}
