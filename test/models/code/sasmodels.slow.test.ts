import { setTimeout } from "node:timers/promises";
import { afterEach, describe, expect, test } from "vitest";
import { codeModelNames, findCodeModel } from "../../../models/code/model-path.js";
import { worstError } from "../../kernels/harness.js";
import { hasOpenCl } from "../../kernels/opencl/device.js";
import { python } from "../../python.js";
import { called, onDevice } from "./on-device.js";

// Compiling them all, here and in sasmodels, takes minutes. FITMILL_ALL_CASES=1 does.
const SAMPLE = ["vesicle", "ellipsoid", "parallelepiped", "onion", "lamellar", "hayter_msa", "rpa", "surface_fractal"];
const everyModel = Boolean(process.env.FITMILL_ALL_CASES);
const { folder, axes, cases } = JSON.parse(
  python("test/models/code/sasmodels-values.py", ...(everyModel ? [] : SAMPLE)),
);
process.env.FITMILL_MODEL_PATH = folder;
// Vitest gives up on a worker that does not answer for a minute.
afterEach(() => setTimeout(1));

/** Each of a model's functions, with what sasmodels gives. With all angles at zero, the particle's axes are the beam's. */
function comparisons(reference) {
  const model = findCodeModel(reference.name);
  const modes = axes.q.map((_, i) => (i % reference.radii.length) + 1);
  const values = { ...axes, qab: axes.q, qa: axes.qx, qb: axes.qy, qc: 0, mode: modes, ...reference.values };
  const atEach = (value) => axes.q.map(() => value);
  return Object.entries({
    intensity: reference.intensity,
    amplitude: reference.amplitude,
    oriented: reference.oriented,
    volume: atEach(reference.volume),
    shellVolume: atEach(reference.shellVolume),
    radius: modes.map((mode) => reference.radii[mode - 1]),
  }).flatMap(([part, expected]) =>
    model[part] ? [{ label: `${model.name} ${part}`, fn: model[part], values, expected }] : [],
  );
}

test("every model of sasmodels loads, unless it is written in Python", () => {
  const refused = codeModelNames().flatMap((name) => {
    try {
      return findCodeModel(name).parameters.length > 0 ? [] : [`${name} is empty`];
    } catch (error) {
      return [error.message];
    }
  });
  expect(codeModelNames()).toHaveLength(83);
  expect(refused).toHaveLength(21);
  for (const message of refused) expect(message).toMatch(/\.py, line \d+: \w+ is written in Python/);
});

const compiled = cases.filter((reference) => !reference.python);

test.each(compiled)("$name gives what sasmodels does", (reference) => {
  const model = findCodeModel(reference.name);
  expect(model.parameters.map(({ name }) => name)).toEqual(Object.keys(reference.values));
  expect(model.kind).toBe(reference.structureFactor ? "structure_factor" : "form_factor");
  expect([Boolean(model.amplitude), model.radiusModes.length]).toEqual([
    Boolean(reference.amplitude),
    reference.radii.length,
  ]);
  if (!model.volume) expect(reference.volume).toBe(1);
  if (!model.shellVolume) expect(reference.shellVolume).toBe(reference.volume);
  if (!model.oriented) expect(worstError(reference.oriented, reference.intensity)).toBeLessThan(1e-8);
  for (const { label, expected, ...request } of comparisons(reference)) {
    const found = called(request);
    expect(worstError(found, expected.slice(0, found.length)), label).toBeLessThan(1e-8);
  }
});

describe.each([
  ["cpu", "double", 1e-8],
  ["opencl", "double", 1e-8],
  ["opencl", "single", 2e-3],
])("on %s in %s precision", (device, precision, tolerance) => {
  const runs = ({ name }) => {
    const { allowsOpenCl, allowsSingle } = findCodeModel(name).intensity.external.native.code;
    return device === "cpu" || (hasOpenCl && allowsOpenCl && (precision === "double" || allowsSingle));
  };
  // Single precision underflows in far tails, and has no digits left where an amplitude changes sign.
  const smallest = (label, expected) => {
    if (precision === "double") return 1e-300;
    return label.endsWith("amplitude") ? 1e-5 * Math.max(...expected.map(Math.abs)) : 1e-30;
  };
  const usable = compiled.filter(runs);
  const size = SAMPLE.length;
  const groups = Array.from({ length: Math.ceil(usable.length / size) }, (_, i) =>
    usable.slice(i * size, (i + 1) * size),
  );
  test.runIf(usable.length > 0).each(groups.map((group) => [group.map(({ name }) => name).join(", "), group]))(
    "%s agree with sasmodels, in one kernel",
    (_, group) => {
      const wanted = group.flatMap(comparisons);
      const found = onDevice(wanted, axes.q.length, device, precision);
      for (const [i, { label, expected }] of wanted.entries())
        expect.soft(worstError(found[i], expected, smallest(label, expected)), label).toBeLessThan(tolerance);
    },
  );
});
