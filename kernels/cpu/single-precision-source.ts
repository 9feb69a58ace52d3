import { cText } from "../c-text.js";
import { centredExpression, centring } from "../codegen/centring.js";
import { type Dialect, indent, render } from "../codegen/render.js";
import { routineOutputs } from "../codegen/routines.js";
import { type Schedule, schedule } from "../codegen/schedule.js";
import { faddeevaSources } from "../faddeeva/source.js";
import { Graph } from "../graph/graph.js";
import { isCondition, type Node, reachable } from "../graph/node.js";
import { hasResidentSolver, type KernelModel, type Loss, type Routine } from "../kernel.js";
import { VECTOR_C } from "./dialect.js";
import { productsSource } from "./products.js";

/** Loops, tables and waves lose too many digits, and a step of `floor` may fall elsewhere. */
const NEEDS_DOUBLE: readonly Node["op"][] = ["sum", "gather", "angle", "floor"];

/** With ten free parameters, narrowing a row takes as long as the products that it saves. */
const LEAST_FOR_NARROWING = 12;

const SINGLE_C: Dialect = {
  ...VECTOR_C,
  types: { ...VECTOR_C.types, value: "const fvec", condition: "const fmask", faddeeva: "const f_voigt_parts" },
  operations: { ...VECTOR_C.operations, select: (a, b, c) => `f_choose(${a}, ${b}, ${c})` },
  functionPrefix: "f_",
  broadcast: (scalar) => `f_spread(${scalar})`,
  atPoint: (run) => run,
  rounded: (value) => value,
};

/** Whether the first steps of a fit can be taken in single precision. */
export function hasSinglePrecisionForm({ graph, curve, loss }: KernelModel): boolean {
  const perPoint = reachable([curve], (node) => !node.perPoint);
  return !loss?.hasCorners && graph.externals.length === 0 && !perPoint.some(({ op }) => NEEDS_DOUBLE.includes(op));
}

/** Whether the last JᵀJ may be summed in single precision. */
export function canNarrow(model: KernelModel): boolean {
  return model.freeCount >= LEAST_FOR_NARROWING && hasResidentSolver(model) && hasSinglePrecisionForm(model);
}

/** `single_rows` of single-normal.c. What does not depend on the point is computed in double precision, and narrowed. */
function rowsSource(steps: Schedule): string {
  const inLoop = reachable(steps.outputs, (node) => !node.perPoint);
  const hoisted = [...new Set([...steps.outputs, ...inLoop.flatMap(({ inputs }) => inputs)])].filter(
    (node) => !node.perPoint,
  );
  const centres = new Set(inLoop.flatMap((node) => centring(node)?.centre ?? []));
  const dialect: Dialect = {
    ...SINGLE_C,
    atPoint: (run) => `at->${run.replace(/\d+/, "[$&]")}`,
    special: (node) =>
      centredExpression(node, ({ op, id, value }) => (op === "axis" ? `at->rest[${value}]` : `rest${id}`)),
  };
  const broadcasts = hoisted.map((node) =>
    isCondition(node)
      ? `const fmask t${node.id} = f_spread(s${node.id}) != 0;`
      : `const fvec t${node.id} = f_spread(s${node.id});`,
  );
  const setup = [
    ...render(steps, VECTOR_C, () => "").setup,
    ...hoisted.map(({ id }) => `const float s${id} = t${id}[0];`),
    ...[...centres].map(({ id }) => `const fvec rest${id} = f_spread(remainder_of(t${id})[0]);`),
  ];
  const { perPoint } = render({ ...steps, setup: [] }, dialect, (value, column) => `row[${column}] = ${value};`);
  return `static void single_rows(const double *restrict parameters, const single_points *restrict at, int vectors,
    int spacing, fvec *restrict rows, int keeps_rows, single_scratch *scratch, double *restrict table) {
${indent(setup)}
  for (const single_points *const end = at + vectors; at < end;) {
${indent(broadcasts, 2)}
    int length = 0;
    for (; length < SINGLE_TILE && at < end; length++, at++) {
      fvec *const row = rows + length * COLUMNS;
${indent(perPoint, 3)}
    }
    add_tile(rows, at - length, length, spacing, scratch);
    if (keeps_rows) rows += length * COLUMNS;
  }
}
`;
}

/** `single_loss` of single-normal.c. */
function lossSource(loss: Loss): string {
  const graph = new Graph();
  const outputs = loss.lower(graph, graph.leaf("axis", 0), graph.leaf("measured"), graph.leaf("weight"));
  const { setup, perPoint } = render(schedule(outputs), SINGLE_C, (value, i) => `results[${i}] = ${value};`);
  return `INLINE void single_loss(fvec axis0, fvec measured, fvec weight, fvec *restrict results) {
${indent([...setup, ...perPoint])}
}
`;
}

/** single-start.c with all that it needs, and the size of its table. `routines` are the model's `routineOutputs`. */
export function singleStartSource(
  model: KernelModel,
  routines: Record<Routine, Node[]>,
): { sources: string[]; tableSize: number } {
  const { graph, loss, axisCount } = model;
  const steps = schedule(
    loss
      ? routineOutputs({ ...model, loss: undefined, givesSlopes: true }).normal
      : [...routines.normal.slice(0, -1), graph.apply("mul", graph.leaf("weight"), routines.curve[0])],
  );
  const sources = [
    `#define AXES ${axisCount}`,
    cText("cpu/single-math.h"),
    ...faddeevaSources(graph, "cpu", "single"),
    productsSource("fvec", "f_"),
    cText("cpu/single-thinning.c", "cpu/single-normal.c", "cpu/single-start.c"),
    ...(canNarrow(model) ? [cText("cpu/narrowed-products.c")] : []),
    rowsSource(steps),
    ...(loss ? [lossSource(loss)] : []),
  ];
  return { sources, tableSize: steps.tableSize };
}
