// What the OpenCL kernels would need on two GPUs, as their compilers count it. No GPU is needed, and none is timed.
import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { grouped, table } from "../cli/layout.js";
import { solverSource } from "../kernels/opencl/solver-source.js";
import { openClProgram } from "../kernels/opencl/source.js";
import { composeModel } from "../models/compose.js";
import { messageOf } from "../shared/errors.js";
import { recipeSchema } from "../shared/recipe/recipe.js";
import { peaks5Recipe } from "./peaks5.js";

const OPENCL = ["-x", "cl", "-cl-std=CL1.2", "-O3", "-w", "-S"];
// Where Debian 12 has the device libraries. Its ROCm ones need Clang 15, and its libclc Clang 14.
const AMD = [
  "--target=amdgcn-amd-amdhsa",
  "-mcpu=gfx90a",
  "--rocm-device-lib-path=/usr/lib/x86_64-linux-gnu/amdgcn/bitcode",
];
const NVIDIA = [
  "--target=nvptx64-nvidia-cuda",
  "-march=sm_80",
  "-Xclang",
  "-mlink-builtin-bitcode",
  "-Xclang",
  "/usr/lib/clc/nvptx64--nvidiacl.bc",
];
/** One compute unit of gfx90a. */
const UNIT = {
  simds: 4,
  wavesASimd: 8,
  registers: 512,
  registerStep: 8,
  localBytes: 65_536,
  localStep: 512,
  lanes: 64,
};
const TEMPLATE_POINTS = 20_000;

const knots = Array.from({ length: TEMPLATE_POINTS }, (_, i) => i);
const MODELS: Record<string, unknown> = {
  pseudovoigt: { p: { type: "pseudovoigt" } },
  peaks5: peaks5Recipe().model,
  "cylinder, two disperse sizes": {
    c: { type: "cylinder", radius: 20, length: 400, radius_pd: { fixed: 0.1 }, length_pd: { fixed: 0.1 } },
  },
  "two Voigt peaks": { a: { type: "voigt" }, b: { type: "voigt" } },
  [`template of ${grouped(TEMPLATE_POINTS)} points`]: { t: { type: "template", x: knots, y: knots.map(Math.sin) } },
};

interface Needs {
  registers: number;
  localBytes: number;
  /** Spilled registers, and arrays that found no room in them. */
  memoryBytes: number;
}

function outputOf(program: string, input: string[]): string {
  const { error, status, stdout, stderr } = spawnSync(program, input, { encoding: "utf8", maxBuffer: 1 << 28 });
  if (error) throw new Error(`${program} is not installed; docs/benchmarks.md says what is needed.`);
  if (status !== 0) throw new Error(`${program} failed: ${stderr}`);
  return stdout + stderr;
}

/** By kernel, from a listing in which each kernel's part opens with `opening` and then its name. */
function readNeeds(listing: string, opening: RegExp, patterns: Record<keyof Needs, RegExp>): Map<string, Needs> {
  const parts = listing.split(opening).slice(1);
  return new Map(
    parts.map((part) => {
      const number = (pattern: RegExp): number => Number(pattern.exec(part)?.[1]);
      const localBytes = number(patterns.localBytes) || 0;
      const needs = { registers: number(patterns.registers), localBytes, memoryBytes: number(patterns.memoryBytes) };
      return [part.slice(0, part.search(/\W/)), needs];
    }),
  );
}

function onAmd(file: string): Map<string, Needs> {
  return readNeeds(outputOf("clang-15", [...OPENCL, ...AMD, file, "-o", "-"]), /^fitmill_/m, {
    registers: /; TotalNumVgprs: (\d+)/,
    localBytes: /; LDSByteSize: (\d+)/,
    memoryBytes: /; ScratchSize: (\d+)/,
  });
}

function onNvidia(file: string): Map<string, Needs> {
  outputOf("clang-14", [...OPENCL, ...NVIDIA, file, "-o", `${file}.ptx`]);
  const listing = outputOf("ptxas", ["-v", "-arch=sm_80", `${file}.ptx`, "-o", `${file}.cubin`]);
  return readNeeds(listing, /Function properties for fitmill_/, {
    registers: /Used (\d+) registers/,
    localBytes: /(\d+) bytes smem/,
    memoryBytes: /(\d+) bytes stack frame/,
  });
}

function wavesAUnit({ registers, localBytes }: Needs, group: number): number {
  const inSteps = (size: number, step: number): number => Math.ceil(size / step) * step;
  const byRegisters = Math.min(UNIT.wavesASimd, Math.floor(UNIT.registers / inSteps(registers, UNIT.registerStep)));
  const groups = Math.floor(UNIT.localBytes / inSteps(localBytes, UNIT.localStep));
  return Math.min(UNIT.simds * byRegisters, groups * Math.ceil(group / UNIT.lanes));
}

function rowOf(name: string, file: string, source: string, kernel: string, group: number): string[] {
  writeFileSync(file, source);
  const targets = [onAmd(file), onNvidia(file)];
  const [amd, nvidia] = targets.map((kernels) => kernels.get(kernel) as Needs);
  const spilled = targets.map((kernels) => Math.max(...[...kernels.values()].map(({ memoryBytes }) => memoryBytes)));
  return [name, ...[amd.registers, wavesAUnit(amd, group), nvidia.registers, amd.localBytes, ...spilled].map(grouped)];
}

/** The kernel for the normal equations of each model, and the step's, in double precision. */
export function registers(scratch: string): void {
  const file = join(scratch, "kernels.cl");
  const heading = ["", "gfx90a registers", "waves a unit", "sm_80 registers", "local bytes"];
  const rows = [[...heading, "gfx90a spills", "sm_80 spills"]];
  try {
    for (const [name, model] of Object.entries(MODELS)) {
      const { source, shape } = openClProgram(composeModel(recipeSchema.parse({ model }).model), "double");
      rows.push(rowOf(name, file, source, "normal", shape.group));
    }
    const step = solverSource(composeModel(peaks5Recipe().model), "double");
    rows.push(rowOf("the step, for peaks5", file, step, "advance", UNIT.lanes));
  } catch (error) {
    console.log(messageOf(error));
    process.exitCode = 1;
    return;
  }
  console.log(
    `${table(rows, 1)}\n\nSpills are the bytes of memory that a work-item needs, in the program's worst kernel.`,
  );
}
