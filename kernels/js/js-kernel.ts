import { indent, render } from "../codegen/render.js";
import { routineOutputs } from "../codegen/routines.js";
import { type Schedule, schedule } from "../codegen/schedule.js";
import { HostKernel, type HostRoutine } from "../host-kernel.js";
import { givesCurves, type Kernel, type KernelModel, type Routine } from "../kernel.js";
import { LAYOUT } from "../packed-spectra.js";
import { instantiate, JAVASCRIPT } from "./dialect.js";

function routineSource(routine: Routine, steps: Schedule, model: KernelModel): string {
  const columns = steps.outputs.length;
  const isCurve = givesCurves(routine, model);
  const code = render(steps, JAVASCRIPT, (value, column) =>
    isCurve
      ? `results[out + ${column} * layout[at + ${LAYOUT.stride}] + point] = ${value};`
      : `row[${column}] = ${value};`,
  );
  const axes = Array.from(
    { length: model.axisCount },
    (_, axis) => `const axis${axis} = layout[at + ${LAYOUT.axes}] + ${axis} * layout[at + ${LAYOUT.stride}];`,
  );
  const products = `for (let i = 0, entry = out; i < ${columns}; i++) {
        const factor = row[i];
        for (let j = 0; j <= i; j++) results[entry++] += factor * row[j];
      }`;
  return `function (count, spectra, allParameters, layout, values, results, resultStride, table) {
  const row = new Float64Array(${columns});
  const parameters = new Float64Array(${model.parameterCount});
  results.fill(0, 0, count * resultStride);
  for (let pair = 0; pair < count; pair++) {
    for (let i = 0; i < parameters.length; i++) parameters[i] = allParameters[pair * parameters.length + i];
    const at = spectra[pair] * ${LAYOUT.size};
    const out = pair * resultStride;
    const points = layout[at + ${LAYOUT.points}];
    const measured = layout[at + ${LAYOUT.measured}];
    const weight = layout[at + ${LAYOUT.weight}];
${indent([...axes, ...code.setup], 2)}
    for (let point = 0; point < points; point++) {
${indent(code.perPoint, 3)}
      ${isCurve ? "" : products}
    }
  }
}`;
}

/** The back end that needs no compiler. */
export function createJsKernel(model: KernelModel): Kernel {
  const outputs = routineOutputs(model);
  let tableSize = 0;
  const build = (routine: Routine): HostRoutine => {
    const steps = schedule(outputs[routine]);
    tableSize = Math.max(tableSize, steps.tableSize);
    return instantiate(model.graph, routineSource(routine, steps, model));
  };
  const routines = { curve: build("curve"), cost: build("cost"), normal: build("normal") };
  return new HostKernel(
    { backend: "js", description: `JavaScript, Node ${process.version}`, precision: "double" },
    model,
    routines,
    tableSize,
  );
}
