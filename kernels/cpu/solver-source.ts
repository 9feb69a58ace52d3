import { SPIKE_REACH } from "../../shared/numerics/residual-sums.js";
import { cText } from "../c-text.js";
import { indent, render } from "../codegen/render.js";
import { schedule } from "../codegen/schedule.js";
import { Graph } from "../graph/graph.js";
import type { Node } from "../graph/node.js";
import type { KernelModel, Loss, Routine } from "../kernel.js";
import { measuresAt, signalAt } from "../step/point-measures.js";
import { reportingOf } from "../step/reporting.js";
import { stepSource } from "../step/source.js";
import { VECTOR_C } from "./dialect.js";
import { hasSinglePrecisionForm, singleStartSource } from "./single-precision-source.js";

/** With fewer free parameters no column fills a vector, and the scalar factorisation is the faster. */
const LEAST_FOR_VECTORS = 8;

/** A function that returns the sum of the first output over the points, and writes the others to these `arrays`. */
function summingFunction(head: string, outputs: Node[], arrays: string[] = []): string {
  const { setup, perPoint } = render(schedule(outputs), VECTOR_C, (value, position) =>
    position === 0 ? `sum += ${value};` : `store(${arrays[position - 1]} + point, ${value});`,
  );
  return `static double ${head} {
${indent(setup)}
  vec sum = {0};
  for (int point = 0; point < points; point += LANES) {
${indent(perPoint, 2)}
  }
  return total(sum);
}
`;
}

function measuringFunctions(loss?: Loss): string[] {
  const graph = new Graph();
  const { chi2, model, residual } = measuresAt(graph, graph.leaf("axis", 0), loss);
  const data = "const double *measured, const double *weight, int points";
  return [
    summingFunction(`sum_signal(${data})`, [signalAt(graph, loss)]),
    summingFunction(
      `even_out(const double *axis0, ${data}, double *model, double *residuals)`,
      [chi2, model, residual],
      ["model", "residuals"],
    ),
  ];
}

/** The C step, its driver, and the model's own lines for them. `tableSize` is what the routines need. */
export function solverSource(model: KernelModel, routines: Record<Routine, Node[]>, tableSize: number): string[] {
  const single = hasSinglePrecisionForm(model) ? singleStartSource(model, routines) : undefined;
  const { outputs, pattern } = reportingOf(model);
  const steps = schedule(outputs);
  const shape = { ...model, quantityCount: model.reported?.length ?? 0 };
  const { setup, perPoint } = render(steps, VECTOR_C, (value, position) => `result[${position}] = ${value}[0];`);
  return [
    `#define TABLE_SIZE ${1 + Math.max(tableSize, steps.tableSize, single?.tableSize ?? 0)}
#define HAS_SINGLE_START ${Number(single !== undefined)}
#define QUANTITY_VALUES ${outputs.length}
#define IS_QUADRATIC ${Number(!model.loss)}
#define SPIKE_REACH ${SPIKE_REACH}
static const int quantity_pattern[] = {${pattern.join(", ")}};
`,
    cText("cpu/step-target.h"),
    ...(model.freeCount < LEAST_FOR_VECTORS
      ? [stepSource(shape, "")]
      : [cText("cpu/vector-cholesky.h"), stepSource(shape, "", "cpu/vector-cholesky.c")]),
    cText("cpu/batch.h"),
    ...(single?.sources ?? []),
    cText("cpu/residuals.c", "cpu/solve.c"),
    ...measuringFunctions(model.loss),
    `static void one_quantities(const double *restrict parameters, double *restrict result, double *restrict table) {
${indent([...setup, ...perPoint])}
}
`,
  ];
}
