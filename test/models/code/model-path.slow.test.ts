import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { afterAll, beforeEach, describe, expect, test } from "vitest";
import { evaluate } from "../../../kernels/evaluate.js";
import { Graph } from "../../../kernels/graph/graph.js";
import { PackedSpectra } from "../../../kernels/packed-spectra.js";
import { selectKernel } from "../../../kernels/select.js";
import { codeModelNames, findCodeModel } from "../../../models/code/model-path.js";
import { InputError } from "../../../shared/errors.js";
import { worstError } from "../../kernels/harness.js";
import { hasOpenCl } from "../../kernels/opencl/device.js";
import { called, onDevice } from "./on-device.js";

const root = mkdtempSync(join(tmpdir(), "fitmill-code-"));
let folder: string;
beforeEach(() => {
  folder = mkdtempSync(join(root, "case-"));
  process.env.FITMILL_MODEL_PATH = ["first", "absent", "second"].map((name) => join(folder, name)).join(delimiter);
});
afterAll(() => rmSync(root, { recursive: true }));

function write(files: Record<string, string>): void {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
}

function load(ending: string, text: string) {
  write({ [`first/own.${ending}`]: text });
  return findCodeModel("own");
}

function refusal(ending: string, text: string): string {
  try {
    load(ending, text).intensity.external.check();
  } catch (error) {
    expect(error).toBeInstanceOf(InputError);
    return error.message.replaceAll(`${folder}/first/`, "");
  }
  return "accepted";
}

const TABLE = 'parameters = [["a", "", 2, [0, inf], "", ""]]';
const BODY = 'Iq = "return a * q;"';
const HEAD = `/* fitmill\n${TABLE}\n*/\n`;
const EXPORTED = 'export const parameters = [["a", "", 2]];';

describe("the path", () => {
  test("lists models and not their helpers, and the first folder wins", () => {
    write({
      "first/one.c": `${HEAD}double curve(double x, double a) { return a; }`,
      "first/helper.c": "double helper(void) { return 1; }",
      "first/helper.ts": "export const factor = 2;",
      "first/two.c": "double Iq(double q, double a) { return a; }",
      "first/__init__.py": "parameters = []",
      "second/one.py": `${TABLE}\n${BODY}`,
      "second/two.py": `${TABLE}\n${BODY}`,
    });
    expect(codeModelNames()).toEqual(["one", "two"]);
    expect(["one", "two"].map((name) => findCodeModel(name).file)).toEqual([
      join(folder, "first/one.c"),
      join(folder, "second/two.py"),
    ]);
    delete process.env.FITMILL_MODEL_PATH;
    expect([codeModelNames(), findCodeModel("one")]).toEqual([[], undefined]);
  });

  test("a name cannot leave its folders", () => {
    write({ "outside.py": `${TABLE}\n${BODY}`, "first/inner/deep.py": `${TABLE}\n${BODY}` });
    for (const name of ["../outside", join(folder, "outside"), "inner/deep", "", "..", "a\0"])
      expect(findCodeModel(name)).toBeUndefined();
  });

  test("a change to an included file is a new model", () => {
    write({ "second/lib/factor.h": "#define FACTOR 2" });
    const before = load("c", `${HEAD}#include "lib/factor.h"\ndouble curve(double x, double a) { return FACTOR; }`);
    expect(findCodeModel("own")).toBe(before);
    write({ "second/lib/factor.h": "#define FACTOR 3" });
    const after = findCodeModel("own");
    expect(after.digest).not.toBe(before.digest);
    expect([before, after].flatMap(({ intensity: fn }) => called({ fn, values: { x: 1, a: 1 } }))).toEqual([2, 3]);
  });
});

describe("a sasmodels definition", () => {
  test("is read as Python would read it", () => {
    const model = load(
      "py",
      `r"""Docs with 'quotes' and \\alpha.\nparameters = 1\n"""\r
import numpy as np
from numpy import inf, pi
title = ("Layers, "  # joined
         'in ' + "order")
SHAPES = ["flat", "round"]; most = 2**2 - 1
parameters = [("n", "", 1, [0, most], "volume", "count"),
              ["depth[n]", "\\u00c5", -2**2 / 8 + 1_0, [-np.inf, float("inf")], "volume", "#1"],]
parameters += [["shape", "", 0, [SHAPES], "", ""], ["sld_core", "", 2*pi, None, "", ""]]
def random():
    parameters = None
    return {"n": f"{1}"}
valid = "depth[1] >= 1e-3 && !(n == 2) || fabs(sld_core) != 1"
single = False
form_volume = "return depth[0];"
c_code = """
double Iq(double q, double n, double depth[], double shape, double sld) { return q * depth[(int)n] + sld; }
"""
tests = [[{}, np.cos(1), None]]
`,
    );
    const depth = { unit: "Å", default: 9.5, min: -Infinity, max: Infinity, role: "size", meaning: "#1" };
    expect(model).toMatchObject({
      summary: "Layers, in order",
      kind: "form_factor",
      valid: "depth2 >= 1e-3 and not (n == 2) or abs(sld_core) != 1",
      parameters: [
        { name: "n", role: "plain", max: 3 },
        ...[1, 2, 3].map((position) => ({ ...depth, name: `depth${position}`, item: { position, countedBy: "n" } })),
        { name: "shape", choices: ["flat", "round"], max: 1 },
        { name: "sld_core", role: "sld", default: 2 * Math.PI },
      ],
    });
    expect(model.intensity.external.native.code.allowsSingle).toBe(false);
    const values = { q: 2, n: 1, depth1: 10, depth2: 20, depth3: 30, shape: 0, sld_core: 1 };
    expect([model.intensity, model.volume].flatMap((fn) => called({ fn, values }))).toEqual([41, 10]);
  });

  test.each([
    [`${TABLE}\ndef Iq(q, a):\n  return q`, /^own.py, line 2: Iq is written in Python/],
    ["model_info = load_model_info('a+b')", /line 1: it builds model_info/],
    [`parameters = make_table()\n${BODY}`, /line 1: parameters is not plain data, as it uses "make_table"/],
    [`from other import parameters\n${BODY}`, /parameters is not plain data, as it is imported/],
    [`${TABLE}\nparameters.append(row)\n${BODY}`, /line 2: parameters is not plain data/],
    [`${TABLE}\nalias = parameters\nalias[0][2] = 3\n${BODY}`, /line 3: parameters is not plain data/],
    [`${TABLE}\n${BODY}\nif wanted:\n  single = False`, /line 4: single is not plain data/],
    [`${TABLE}\nsource = ["lib/sas_J1.c"]`, /line 2: lib\/sas_J1.c is neither .* folder of sasmodels/],
    [`${TABLE}\ntitle = "open`, /line 2: a string is not closed/],
    [`parameters = [["a", "", 2, [3, 4], "", ""]]\n${BODY}`, /parameter a: its default, 2, is outside/],
    [`parameters = [["a[n]", "", 2, [0, 4], "", ""]]\n${BODY}`, /parameter a\[n\]: its length/],
    [`parameters = [["a", "", 2, [0, 4], "volume", ""]]\n${BODY}`, /does not define form_volume/],
    [`parameters = [["q", "", 2]]\n${BODY}`, /cannot be named q/],
    [`${TABLE}\n${BODY}\nvalid = "b > 0"`, /line 3: valid .* uses b/],
    [TABLE, /does not define curve, Iq or Fq/],
    [`${TABLE}\nIq = """\n  double b = a;\n  return c;\n"""`, /own.py:4:\d+: error: .*c/],
  ])("is refused with the reason: %j", (text, reason) => expect(refusal("py", text)).toMatch(reason));
});

describe("a C file", () => {
  test("may use any name, beside the kernel's and another model's", () => {
    write({ "first/once.h": "#pragma once\ntypedef struct { double gain; } vec;" });
    const twin = (factor: number) => `/* fitmill
 * ${TABLE}
 */
#include <math.h>
#include "once.h"
#include "once.h" /* again */
#define TILE ${factor}
enum { real, total = 3 };
constant double lookup0[2] = {0.5, 1e0}, cap = 2.;
inline double load(vec v) { return v.gain * TILE; }
#if FLOAT_SIZE > 4
double curve(double x, double a) {
#else
double curve(double x, double a) {
#endif
  vec v = {a};
  return load(v) * sqrt(4) * square(x) + lookup0[real] * total * cap;
}`;
    write({ "first/two.c": twin(2), "first/three.c": twin(3) });
    const requests = ["two", "three"].map((name) => ({
      fn: findCodeModel(name).intensity,
      values: { x: [1, 2], a: 5 },
    }));
    const devices = [["js"], ["cpu"], ...(hasOpenCl ? [["opencl"], ["opencl", "single"]] : [])];
    for (const [device, precision] of devices)
      expect(onDevice(requests, 2, device, precision)).toEqual([
        [23, 83],
        [33, 123],
      ]);
  });

  test("can turn q into the particle's frame, as older plug-ins do", () => {
    const angles = ["theta", "phi", "psi"].map((name) => `["${name}", "", 0, None, "orientation", ""]`);
    const { oriented } = load(
      "c",
      `/* fitmill\nparameters = [["axis", "", 0], ${angles}]\n*/
double Iq(double q, double axis) { return 1; }
double Iqxy(double qx, double qy, double axis, double theta, double phi, double psi) {
  double q, found[5];
  ORIENT_ASYMMETRIC(qx, qy, theta, phi, psi, q, found[0], found[1], found[2]);
  ORIENT_SYMMETRIC(qx, qy, theta, phi, q, found[3], found[4]);
  return q * found[(int)axis];
}`,
    );
    // Rᵀq for R = Rz(90°) Ry(30°) Rz(90°) and q = (3, 4, 0).
    const found = called({
      fn: oriented,
      values: { qx: 3, qy: 4, axis: [0, 1, 2, 3, 4], theta: 30, phi: 90, psi: 90 },
    });
    expect(worstError(found, [-3, -Math.sqrt(12), -2, Math.sqrt(21), 2])).toBeLessThan(1e-14);
  });

  test.each([
    [`${HEAD}double curve(double x, double a) {\n  return missing(x);\n}`, /own.c:5:\d+: error: .*missing/],
    [`${HEAD}\ndouble curve(double x) { return x; }`, /own.c:5:\d+: error: too many arguments/],
    [`${HEAD}double later(double);\ndouble curve(double x, double a) { return later(x); }`, /^own.c: .*later/s],
    ["\n/* fitmill\ntitle = 'a'\nparameters = [3]\n*/", /^own.c, line 4: parameter 1: it must be/],
    ["double curve(double x) { return x; }", /needs a comment that opens with/],
  ])("is refused with the reason: %j", (text, reason) => expect(refusal("c", text)).toMatch(reason));
});

describe("a script", () => {
  test("may be a form factor, with vectors and imports", () => {
    write({ "first/lib/ball.ts": "export const ball = (r: number): number => (4 * Math.PI * r ** 3) / 3;" });
    const model = load(
      "ts",
      `import { ball } from "./lib/ball.js";
export const parameters = [["r", "Ang", 2, [0, Infinity], "volume", ""], ["w[2]", "", 1]];
export const radius_effective_modes = ["r", "twice r"];
export const form_volume = ({ r }: { r: number }) => ball(r);
export const radius_effective = (mode: number, { r }) => mode * r;
export const Fq = (q: number, { w }) => [q * w[0], q * w[1]];`,
    );
    const values = { q: 2, r: 3, w1: 5, w2: 7, mode: 2 };
    const found = [model.amplitude, model.intensity, model.volume, model.radius].flatMap((fn) =>
      called({ fn, values }),
    );
    expect(worstError(found, [10, 14, 36 * Math.PI, 6])).toBeLessThan(1e-15);
  });

  test("solves once for each set of parameters in a Jacobian", () => {
    const { intensity } = load(
      "js",
      `${EXPORTED}
let solved = 0;
export function curve({ a }) { solved++; return (x) => (x < 0 ? solved : a * a * x); }`,
    );
    const graph = new Graph();
    const curve = graph.external(intensity.external, [graph.leaf("axis"), graph.leaf("parameter")]);
    const { kernel } = selectKernel({ graph, curve, axisCount: 1, parameterCount: 1, freeCount: 1 }, "auto");
    const spectra = new PackedSpectra();
    const spectrum = spectra.add([new Float64Array(100).fill(1)], new Float64Array(100));
    kernel.load(spectra);
    let curvature = NaN;
    evaluate(kernel, spectra, "normal", [{ spectrum, parameters: Float64Array.of(3) }], (_, results) => {
      curvature = results[0];
    });
    expect(curvature).toBeCloseTo(3600, 5);
    // The trial at the default, then the value and the two sides.
    expect(called({ fn: intensity, values: { x: -1, a: 3 } })).toEqual([4]);
  });

  test("that throws at some parameters is not a number there", () => {
    const model = load(
      "mjs",
      `${EXPORTED}\nexport function curve(x, { a }) { if (a > 5) throw new Error("no"); return a; }`,
    );
    expect(called({ fn: model.intensity, values: { x: 1, a: [6, 4] } })).toEqual([NaN, 4]);
  });

  test.each([
    [`${EXPORTED}\nconst = 3;`, /^own.ts, line 2: Unexpected token/],
    [`${EXPORTED}\nimport "./gone.js";`, /^own.ts, line 2: it imports .\/gone.js/],
    [
      `${EXPORTED}\n\nexport const curve = (x: number, p) => gone(x);`,
      /^own.ts, line 3: curve fails .* gone is not defined/,
    ],
    [`${EXPORTED}\nexport const curve = (x) => 3;`, /must return a function of x/],
    [`${EXPORTED}\nexport const curve = async (x, p) => 3;`, /must give a number/],
    ["export const curve = (x, p) => 3;", /needs parameters/],
  ])("is refused with the reason: %j", (text, reason) => expect(refusal("ts", text)).toMatch(reason));
});
