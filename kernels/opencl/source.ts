import { InputError } from "../../shared/errors.js";
import { centredExpression } from "../codegen/centring.js";
import { externalSources } from "../codegen/externals.js";
import { type Dialect, indent, render } from "../codegen/render.js";
import { routineOutputs } from "../codegen/routines.js";
import { type Schedule, schedule } from "../codegen/schedule.js";
import { faddeevaSources } from "../faddeeva/source.js";
import { isCondition } from "../graph/node.js";
import { givesCurves, type KernelModel, type Precision, type Routine } from "../kernel.js";
import { LAYOUT } from "../packed-spectra.js";
import { ARITHMETIC, COMMON, FRAMES } from "./frames.js";
import { type Hoisting, planHoisting } from "./hoisting.js";

/** Tables cross to the device with every pair, so large ones are cheaper to compute there again. */
const TABLE_LIMIT = 2048;
/** One wavefront of AMD's, two warps of NVIDIA's. */
const USUAL_GROUP = 64;

export interface DeviceLimits {
  largestGroup: number;
  localMemory: number;
}

/** The least that OpenCL 1.2 promises of local memory. */
const MODEST_DEVICE: DeviceLimits = { largestGroup: USUAL_GROUP, localMemory: 32_768 };

export interface OpenClProgram {
  source: string;
  groupSize: number;
  routines: Record<Routine, { steps: Schedule; hoisting: Hoisting }>;
}

function dialectFor(precision: Precision, { centres, values }: Pick<Hoisting, "centres" | "values">): Dialect {
  const suffix = precision === "single" ? "f" : "";
  return {
    types: {
      value: "const real",
      sum: "real",
      condition: "const int",
      angle: "const real",
      faddeeva: "const voigt_parts",
      counter: "int",
    },
    operations: { abs: (a) => `fabs(${a})` },
    functionPrefix: "",
    literal: (value) => {
      const held = precision === "single" ? Math.fround(value) : value;
      if (Number.isFinite(held)) return `${held.toExponential()}${suffix}`;
      return Number.isNaN(held) ? "NAN" : held > 0 ? "INFINITY" : "-INFINITY";
    },
    broadcast: (scalar) => scalar,
    scalar: (value) => value,
    gather: (array, position) => `${array}[(int)${position}]`,
    external: (number, inputs) => `scalar_external${number}(${inputs.join(", ")})`,
    entry: (array, position) => `${array}[(int)${position}]`,
    atPoint: (run) => `${run}[point]`,
    rounded: (value) => `rounded(${value})`,
    special: (node) =>
      centres.length === 0
        ? undefined
        : centredExpression(node, (input) =>
            input.op === "axis"
              ? `axis${input.value}_remainder[point]`
              : `hoisted[${values.length + centres.indexOf(input)}]`,
          ),
  };
}

function kernelSource(
  routine: Routine,
  steps: Schedule,
  hoisting: Hoisting,
  model: KernelModel,
  precision: Precision,
): string {
  const { constants, values, centres, size } = hoisting;
  const dialect = dialectFor(precision, hoisting);
  const frame = FRAMES[givesCurves(routine, model) ? "curve" : routine];
  const axes = Array.from({ length: model.axisCount }, (_, axis) => [
    `global const real *axis${axis} = values + layout[${LAYOUT.axes}] + ${axis} * layout[${LAYOUT.stride}];`,
    ...(centres.length > 0
      ? [
          `global const real *axis${axis}_remainder = values + layout[${LAYOUT.size}] + ${axis} * layout[${LAYOUT.stride}];`,
        ]
      : []),
  ]);
  // Read where they are used, so that they hold no registers across the loop.
  const reads = [
    ...constants.map(({ id, value }) => `const real t${id} = ${dialect.literal(value)};`),
    ...values.map((node, slot) =>
      isCondition(node)
        ? `const int t${node.id} = hoisted[${slot}] != 0;`
        : `const real t${node.id} = hoisted[${slot}];`,
    ),
  ];
  return `kernel __attribute__((reqd_work_group_size(GROUP, 1, 1)))
void fitmill_${routine}(global const int *layouts, global const real *values, global const int *spectra,
    global const real *all_hoisted, global ${frame.resultType} *results, int result_stride, int first_pair, int from, int to) {
  const int item = get_local_id(0);
  const size_t pair = first_pair + get_group_id(0);
  global const int *layout = layouts + spectra[pair] * ${LAYOUT.size + 1};
  global const real *hoisted = all_hoisted + pair * ${size}, *table = hoisted + ${values.length + centres.length};
  global const real *measured = values + layout[${LAYOUT.measured}], *weight = values + layout[${LAYOUT.weight}];
${indent(axes.flat())}
  global ${frame.resultType} *result = results + pair * result_stride;
  const int end = min(to, layout[${LAYOUT.points}]);
${frame.body([...reads, ...render({ ...steps, setup: [] }, dialect, frame.output).perPoint])}
}
`;
}

/** A model's OpenCL program. What does not depend on the point is left to the host. */
export function openClProgram(model: KernelModel, precision: Precision, limits = MODEST_DEVICE): OpenClProgram {
  const columns = model.freeCount + 1;
  const groupSize = 2 ** Math.floor(Math.log2(Math.min(USUAL_GROUP, limits.largestGroup)));
  // Some drivers keep a little local memory for themselves.
  const room = Math.floor((limits.localMemory - 256) / columns / (precision === "single" ? 4 : 8)) - 1;
  if (room < 1) throw new InputError(`${model.freeCount} free parameters are too many for this device's local memory.`);
  const tile = Math.min(groupSize, 2 ** Math.floor(Math.log2(room)));

  const outputs = routineOutputs(model);
  const plan = (routine: Routine): OpenClProgram["routines"][Routine] => {
    const steps = schedule(outputs[routine], TABLE_LIMIT);
    return { steps, hoisting: planHoisting(steps, precision) };
  };
  const routines = { curve: plan("curve"), cost: plan("cost"), normal: plan("normal") };
  const { literal } = dialectFor(precision, { centres: [], values: [] });
  const source = [
    ...externalSources(model.graph, "opencl", precision),
    `#define GROUP ${groupSize}\n#define TILE ${tile}\n#define PITCH ${tile + 1}\n#define COLUMNS ${columns}`,
    ARITHMETIC[precision],
    COMMON,
    ...faddeevaSources(model.graph, "opencl", precision),
    ...model.graph.tables.map(
      (table, number) => `constant real lookup${number}[] = {${table.map(literal).join(", ")}};`,
    ),
    "",
    ...Object.entries(routines).map(([routine, { steps, hoisting }]) =>
      kernelSource(routine as Routine, steps, hoisting, model, precision),
    ),
  ].join("\n");
  return { source, groupSize, routines };
}
