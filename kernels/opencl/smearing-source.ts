import { cText } from "../c-text.js";
import { indent, render } from "../codegen/render.js";
import { residualAndSlope } from "../codegen/routines.js";
import { schedule } from "../codegen/schedule.js";
import { Graph } from "../graph/graph.js";
import type { KernelModel, Precision, Routine } from "../kernel.js";
import { pointDialect } from "./dialect.js";
import { frameSource, macros, partsSource, preamble } from "./frames.js";
import { chooseShape, type DeviceLimits, type WorkShape } from "./work-shape.js";

/** The numbers of one job. cl/smearing.cl names them. */
export const SMEARING_JOB_SIZE = 4;

/** The program that smears what a model's kernel has left on the device. It knows only the model's loss and size. */
export function smearingProgram(
  { freeCount, loss }: KernelModel,
  precision: Precision,
  limits: DeviceLimits,
): { source: string; shape: WorkShape; kernels: Routine[] } {
  const graph = new Graph();
  const { setup, perPoint } = render(
    schedule(residualAndSlope(graph, graph.leaf("axis", 0), loss)),
    { ...pointDialect(precision), atPoint: (run) => run },
    (value, position) => `*${position === 0 ? "residual" : "slope"} = ${value};`,
  );
  const shape = chooseShape({ columns: freeCount + 1, operations: Infinity, hoisted: 0 }, precision, limits);
  const source = [
    preamble(precision, precision === "double"),
    partsSource(shape, SMEARING_JOB_SIZE),
    macros({ FREE: freeCount }),
    "INLINE void loss_at(real axis0, real measured, real weight, real *residual, real *slope) {",
    indent([...setup, ...perPoint]),
    "}",
    cText("opencl/cl/smearing.cl"),
    frameSource("curve", "curves", 1, shape),
    frameSource("cost", "sums", 1, shape),
    frameSource("normal", "sums", freeCount + 1, shape),
  ].join("\n");
  return { source, shape, kernels: ["curve", "cost", "normal"] };
}
