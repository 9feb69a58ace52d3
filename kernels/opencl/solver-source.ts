import { SPIKE_REACH, SUM } from "../../shared/numerics/residual-sums.js";
import { cText } from "../c-text.js";
import { indent, render } from "../codegen/render.js";
import { schedule } from "../codegen/schedule.js";
import { Graph } from "../graph/graph.js";
import type { Node } from "../graph/node.js";
import type { KernelModel, Precision } from "../kernel.js";
import { measuresAt, signalAt } from "../step/point-measures.js";
import { stepSource } from "../step/source.js";
import { DOUBLE_DIALECT } from "./dialect.js";
import { macros, preamble, prefixed } from "./frames.js";

/** One warp of NVIDIA's. The step's work-items share nothing, so small groups spread a small batch over more units. */
export const MOST_ITEMS = 32;

function pointFunction(head: string, outputs: Node[], output: (value: string, position: number) => string): string {
  const { setup, perPoint } = render(schedule(outputs), DOUBLE_DIALECT, output);
  return `INLINE ${head} {\n${indent([...setup, ...perPoint])}\n}\n`;
}

/**
 * The program that steps fits on a device. It depends on the model's loss and sizes alone, so a driver's cache serves
 * many models with it. Contraction is off, so that equal normal equations give the steps of the other back ends.
 */
export function solverSource(model: KernelModel, precision: Precision): string {
  const graph = new Graph();
  const measures = measuresAt(graph, graph.leaf("axis", 0), model.loss);
  const names = Object.keys(measures);
  const data = "global const real *measured, global const real *weight, int point";
  const given = { IS_QUADRATIC: Number(!model.loss), MOST_ITEMS, SPIKE_REACH };
  return [
    preamble(precision, true),
    "#pragma OPENCL FP_CONTRACT OFF",
    macros({ ...given, ...prefixed("SUM", SUM) }),
    stepSource({ ...model, quantityCount: model.reported?.length ?? 0 }, "global"),
    `typedef struct { double ${names.join(", ")}; } point_measures;\n`,
    pointFunction(`double signal_at(${data})`, [signalAt(graph, model.loss)], (value) => `return ${value};`),
    pointFunction(
      `void measure_at(global const real *axis0, ${data}, point_measures *here)`,
      Object.values(measures),
      (value, position) => `here->${names[position]} = ${value};`,
    ),
    cText("opencl/cl/descent.cl", "opencl/cl/residuals.cl"),
  ].join("\n");
}
