import { cText } from "../c-text.js";
import { externalSources } from "../codegen/externals.js";
import { indent, render } from "../codegen/render.js";
import { routineOutputs } from "../codegen/routines.js";
import { schedule } from "../codegen/schedule.js";
import { faddeevaSources } from "../faddeeva/source.js";
import { Graph } from "../graph/graph.js";
import type { Node } from "../graph/node.js";
import { squared } from "../graph/rearrange.js";
import { givesCurves, hasResidentSolver, type KernelModel, type Loss, type Routine, triangle } from "../kernel.js";
import { VECTOR_C } from "./dialect.js";
import { productsSource } from "./products.js";
import { canNarrow, hasSinglePrecisionForm } from "./single-precision-source.js";
import { solverSource } from "./solver-source.js";

const WIDEST_VECTOR = 8;
/** A tile of the Jacobian takes about half of a first-level cache. */
const TILE_VALUES = 3_072;

interface RoutineFrame {
  output(value: string, column: number): string;
  /** The loop over points, around the lines for one vector of them. */
  loop(perPoint: string[]): string;
}

const FRAMES: Record<Routine, RoutineFrame> = {
  curve: {
    output: (value, column) => `store(result + ${column} * layout->stride + point, ${value});`,
    loop: (perPoint) => `  for (int point = 0; point < points; point += LANES) {
${indent(perPoint, 2)}
  }`,
  },
  cost: {
    output: (value) => `cost += ${value} * ${value};`,
    loop: (perPoint) => `  vec cost = {0};
  for (int point = 0; point < points; point += LANES) {
${indent(perPoint, 2)}
  }
  *result = total(cost);`,
  },
  normal: normalFrame(
    "for (int i = 0; residuals && i < length; i++) store(residuals + first + i * LANES, tile[(i + 1) * COLUMNS - 1]);",
  ),
};

/** `onTile` stands between the writing of a tile's rows and the sums of their products. */
function normalFrame(onTile: string): RoutineFrame {
  return {
    output: (value, column) => `row[${column}] = ${value};`,
    loop: (perPoint) => `  vec *const sums = work, *const tile = work + TRIANGLE(COLUMNS);
  for (int i = 0; i < TRIANGLE(COLUMNS); i++) sums[i] = spread(0);
  for (int point = 0; point < points;) {
    const int first = point;
    int length = 0;
    for (; length < TILE_POINTS / LANES && point < points; length++, point += LANES) {
      vec *const row = tile + length * COLUMNS;
${indent(perPoint, 3)}
    }
    ${onTile}
    add_to_normal(tile, length, sums, is_narrowed);
  }
  normal_totals(sums, result, is_narrowed);`,
  };
}

/** These take the model's own outputs, and leave the loss to loss.c. */
const FRAMES_BY_LOSS: Record<Routine, RoutineFrame> = {
  curve: FRAMES.curve,
  cost: {
    output: (value) => `work[length] = ${value};`,
    loop: (perPoint) => `  vec cost = {0};
  for (int point = 0; point < points;) {
    const int first = point;
    int length = 0;
    for (; length < TILE_POINTS / LANES && point < points; length++, point += LANES) {
${indent(perPoint, 3)}
    }
    cost = add_losses(cost, work, measured + first, weight + first, length);
  }
  *result = total(cost);`,
  },
  normal: normalFrame("apply_loss_to_rows(tile, measured + first, weight + first, length);"),
};

function lossSource(loss: Loss): string {
  const graph = new Graph();
  const [residual, slope] = loss.lower(graph, graph.leaf("axis", 0), graph.leaf("measured"), graph.leaf("weight"));
  const definition = (name: string, outputs: Node[]): string => {
    const dialect = { ...VECTOR_C, atPoint: (run: string) => run };
    const { setup, perPoint } = render(schedule(outputs), dialect, (value, i) => `results[${i}] = ${value};`);
    return `INLINE void ${name}(vec axis0, vec measured, vec weight, vec *restrict results) {
${indent([...setup, ...perPoint])}
}`;
  };
  return [
    cText("cpu/loss.c"),
    definition("loss_square", [squared(graph, residual)]),
    definition("loss_root", [residual, slope]),
  ].join("\n");
}

function routineSource(routine: Routine, model: KernelModel, setup: string[], loop: string): string {
  const axes = Array.from(
    { length: model.axisCount },
    (_, axis) => `const double *axis${axis} = values + layout->axes + ${axis} * layout->stride;`,
  );
  return `static void one_${routine}(const double *restrict parameters, const spectrum_layout *restrict layout,
    const double *restrict values, double *restrict result, vec *restrict work, double *restrict table,
    double *restrict residuals, __attribute__((unused)) int is_narrowed) {
  const int points = layout->points;
  __attribute__((unused)) const double *measured = values + layout->measured, *weight = values + layout->weight;
${indent([...axes, ...setup])}
${loop}
}
`;
}

/** A model's whole C library, and how many doubles of scratch memory its routines need. */
export function cSource(model: KernelModel): { source: string; scratchSize: number } {
  const columns = model.freeCount + 1;
  const tilePoints = WIDEST_VECTOR * Math.max(16, Math.floor(TILE_VALUES / columns / WIDEST_VECTOR));
  const workSize = triangle(columns) * WIDEST_VECTOR + tilePoints * columns;
  const outputs = routineOutputs(model);
  const isByLoss = model.loss !== undefined && !model.givesSlopes;
  const inLoop = isByLoss
    ? { ...routineOutputs({ ...model, loss: undefined, givesSlopes: true }), cost: outputs.curve }
    : outputs;
  let tableSize = 0;
  const routines = (Object.keys(FRAMES) as Routine[]).map((routine) => {
    const steps = schedule(inLoop[routine]);
    tableSize = Math.max(tableSize, steps.tableSize);
    const frame = isByLoss ? FRAMES_BY_LOSS[routine] : FRAMES[givesCurves(routine, model) ? "curve" : routine];
    const { setup, perPoint } = render(steps, VECTOR_C, frame.output);
    return routineSource(routine, model, setup, frame.loop(perPoint));
  });
  const lookups = model.graph.tables.map(
    (table, number) => `static const double lookup${number}[] = {${table.map(VECTOR_C.literal).join(", ")}};`,
  );
  const source = [
    // Models with loops gain nothing by it, and take longer to compile.
    ...(hasSinglePrecisionForm(model) ? [cText("cpu/tuning.h")] : []),
    ...externalSources(model.graph, "cpu", "double"),
    `#define COLUMNS ${columns}\n#define TILE_POINTS ${tilePoints}\n#define WORK_SIZE ${workSize}`,
    `#define PARAMETERS ${model.parameterCount}`,
    cText("cpu/vector.h", "cpu/routines.c"),
    cText("cpu/vector-math.h"),
    ...faddeevaSources(model.graph, "cpu", "double"),
    productsSource("vec", ""),
    `#define CAN_NARROW ${Number(canNarrow(model))}`,
    cText("cpu/normal-sums.c"),
    ...lookups,
    ...(model.loss ? [lossSource(model.loss)] : []),
    ...routines,
    ...(hasResidentSolver(model) ? solverSource(model, outputs, tableSize) : []),
  ].join("\n");
  return { source, scratchSize: WIDEST_VECTOR + workSize + tableSize };
}
