import { cText } from "../c-text.js";
import { centredExpression } from "../codegen/centring.js";
import { externalSources } from "../codegen/externals.js";
import { indent, render } from "../codegen/render.js";
import { routineOutputs } from "../codegen/routines.js";
import { type Schedule, schedule } from "../codegen/schedule.js";
import { faddeevaSources } from "../faddeeva/source.js";
import { isCondition, type Node } from "../graph/node.js";
import { givesCurves, type KernelModel, type Precision, type Routine } from "../kernel.js";
import { type Reporting, reportingOf } from "../step/reporting.js";
import { DOUBLE_DIALECT, DOUBLE_PREFIX, pointDialect } from "./dialect.js";
import { frameSource, macros, partsSource, preamble } from "./frames.js";
import { type Hoisting, planHoisting } from "./hoisting.js";
import { chooseShape, type DeviceLimits, operationsOf, type WorkShape } from "./work-shape.js";

/** One work-item fills a pair's tables, so large ones are sooner computed again by the items that need them. */
const TABLE_LIMIT = 2048;

/** The least that OpenCL 1.2 promises of local memory. */
const MODEST_DEVICE: DeviceLimits = { largestGroup: 256, localMemory: 32_768, hasDouble: true };

export interface RoutinePlan {
  /** What `fitmill_hoist` knows it by. */
  number: number;
  steps: Schedule;
  hoisting: Hoisting;
}

export type KernelName = Routine | "hoist" | "report";

export interface OpenClProgram {
  source: string;
  kernels: KernelName[];
  shape: WorkShape;
  routines: Record<Routine, RoutinePlan>;
  /** The model's constant tables, one after another, as the kernels expect them in global memory. */
  lookups: Float64Array;
  /** Present if the device sets up the parameters itself. Otherwise the host sends what is hoisted. */
  reporting?: Reporting;
}

function rowSource(routine: string, { steps, hoisting }: RoutinePlan, axisCount: number, precision: Precision): string {
  const { constants, values, centres } = hoisting;
  const remainderOf = (input: Node): string =>
    input.op === "axis"
      ? `part.remainders[${input.value} * part.stride + point]`
      : `hoisted[${values.length + centres.indexOf(input)}]`;
  const dialect = pointDialect(precision);
  if (centres.length > 0) dialect.special = (node) => centredExpression(node, remainderOf);
  const lines = [
    `global const real *hoisted = part.hoisted, *table = hoisted + ${values.length + centres.length};`,
    "global const real *lookups = part.lookups, *measured = part.measured, *weight = part.weight;",
    ...Array.from(
      { length: axisCount },
      (_, axis) => `global const real *axis${axis} = part.axes + ${axis} * part.stride;`,
    ),
    ...constants.map(({ id, value }) => `const real t${id} = ${dialect.literal(value)};`),
    ...values.map((node, slot) =>
      isCondition(node)
        ? `const int t${node.id} = hoisted[${slot}] != 0;`
        : `const real t${node.id} = hoisted[${slot}];`,
    ),
    ...render({ ...steps, setup: [] }, dialect, (value, column) => `row[${column}] = ${value};`).perPoint,
  ];
  return `INLINE void ${routine}_row(const pair_part part, int point, real *row) {\n${indent(lines)}\n}\n`;
}

/** The set-up is little of the work, and with its loops unrolled it needs more registers than there are. */
function rolled(line: string): string[] {
  return /^ *for \(/.test(line) ? ["#pragma nounroll", line] : [line];
}

function hoistingLines({ number, steps, hoisting: { values, centres } }: RoutinePlan): string[] {
  const stores = [
    ...values.map(({ id }) => `t${id}`),
    ...centres.map(({ id }) => `isfinite(t${id}) ? t${id} - (real)t${id} : 0`),
  ];
  const lines = [
    `global real *table = hoisted + ${stores.length};`,
    ...render(steps, DOUBLE_DIALECT, () => "").setup.flatMap(rolled),
    ...stores.map((value, slot) => `hoisted[${slot}] = ${value};`),
  ];
  return [`if (routine == ${number}) {`, ...lines.map((line) => `  ${line}`), "}"];
}

function setUpSource(plans: readonly RoutinePlan[], { outputs }: Reporting, parameterCount: number): string {
  const given = "global const double *parameters, global const double *lookups";
  const reports = render(schedule(outputs), DOUBLE_DIALECT, (value, at) => `quantities[${at}] = ${value};`);
  return `${macros({ PARAMETERS: parameterCount })}
#pragma OPENCL FP_CONTRACT OFF

static void hoist(int routine, ${given}, global real *hoisted) {
${indent(plans.flatMap(hoistingLines))}
}

static void report(${given}, global double *quantities) {
${indent([...reports.setup, ...reports.perPoint].flatMap(rolled))}
}

${cText("opencl/cl/set-up.cl")}`;
}

/** A model's OpenCL program. */
export function openClProgram(model: KernelModel, precision: Precision, limits = MODEST_DEVICE): OpenClProgram {
  const { graph } = model;
  const outputs = routineOutputs(model);
  const plan = (routine: Routine, number: number): RoutinePlan => {
    const steps = schedule(outputs[routine], TABLE_LIMIT);
    return { number, steps, hoisting: planHoisting(steps, precision) };
  };
  const routines = { curve: plan("curve", 0), cost: plan("cost", 1), normal: plan("normal", 2) };
  // A model's own C is compiled in one precision, and the set-up must be in double.
  const setsUp = precision === "double" || (limits.hasDouble && graph.externals.length === 0);
  const reporting = setsUp ? reportingOf(model) : undefined;
  const { steps, hoisting } = routines.normal;
  const shape = chooseShape(
    { columns: model.freeCount + 1, operations: operationsOf(steps.perPoint), hoisted: hoisting.values.length },
    precision,
    limits,
  );

  const lookups = new Float64Array(graph.tables.reduce((sum, { length }) => sum + length, 0));
  const places: Record<string, string> = {};
  for (let number = 0, at = 0; number < graph.tables.length; at += graph.tables[number++].length) {
    lookups.set(graph.tables[number], at);
    places[`lookup${number}`] = `(lookups + ${at})`;
  }
  const source = [
    ...externalSources(graph, "opencl", precision),
    preamble(precision, setsUp),
    ...faddeevaSources(graph, "opencl", precision),
    ...(setsUp ? faddeevaSources(graph, "opencl", "double", DOUBLE_PREFIX) : []),
    partsSource(shape, 1),
    macros(places),
    ...Object.entries(routines).flatMap(([routine, each]) => [
      rowSource(routine, each, model.axisCount, precision),
      frameSource(
        routine,
        givesCurves(routine as Routine, model) ? "curves" : "sums",
        each.steps.outputs.length,
        shape,
      ),
    ]),
    reporting ? setUpSource(Object.values(routines), reporting, model.parameterCount) : "",
  ].join("\n");
  const kernels: KernelName[] = ["curve", "cost", "normal", ...(reporting ? (["hoist", "report"] as const) : [])];
  return { source, kernels, shape, routines, lookups, reporting };
}
