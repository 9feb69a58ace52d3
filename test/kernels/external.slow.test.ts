import { describe, expect, test } from "vitest";
import { crossCheck } from "../../kernels/cross-check.js";
import { evaluate } from "../../kernels/evaluate.js";
import type { ExternalFunction } from "../../kernels/graph/external.js";
import { Graph } from "../../kernels/graph/graph.js";
import { compileQuantities } from "../../kernels/js/quantities.js";
import { PackedSpectra } from "../../kernels/packed-spectra.js";
import { selectKernel } from "../../kernels/select.js";
import { worstError } from "./harness.js";
import { hasOpenCl } from "./opencl/device.js";

function external(symbol: string, body: string, call: ExternalFunction["call"], allowsSingle = true): ExternalFunction {
  const text = (_, precision) => {
    const real = precision === "single" ? "float" : "double";
    return `static ${real} ${symbol}(${real} *v) { return ${body}; }`;
  };
  return { file: `${symbol}.c`, call, native: { symbol, code: { text, allowsSingle, allowsOpenCl: true } } };
}

const decay = external("decay", "exp(-v[0] * v[1])", ([x, rate]) => Math.exp(-x * rate));
const share = external("share", "v[0] < 0 || v[0] > 1 ? NAN : exp(v[0])", ([a]) =>
  a < 0 || a > 1 ? NaN : Math.exp(a),
);
const shareAt = external(
  "share_at",
  "v[0] * (v[1] < 0 || v[1] > 1 ? NAN : exp(v[1]))",
  ([x, a]) => x * share.call(Float64Array.of(a)),
);

/** Σₖ share(b/(k+1))·decay(x, a·(k+1)) + shareAt(x, b): calls per point, per term and in a table. */
function model(decaying = decay) {
  const graph = new Graph();
  const [x, a, b] = [graph.leaf("axis"), graph.leaf("parameter", 0), graph.leaf("parameter", 1)];
  const loop = graph.loop(0, 3);
  const order = graph.apply("add", graph.index(loop), 1);
  const weight = graph.external(share, [graph.apply("div", b, order)]);
  const term = graph.apply("mul", weight, graph.external(decaying, [x, graph.apply("mul", a, order)]));
  const curve = graph.apply("add", graph.sum(loop, term), graph.external(shareAt, [x, b]));
  return { graph, curve, axisCount: 1, parameterCount: 2, freeCount: 2 };
}

function exact(x: number, a: number, b: number) {
  const sum = (factor) => [1, 2, 3].reduce((total, k) => total + factor(k) * Math.exp(b / k - x * a * k), 0);
  const edge = x * Math.exp(b);
  return { value: sum(() => 1) + edge, gradient: [sum((k) => -x * k), sum((k) => 1 / k) + edge] };
}

const DEVICES = [
  ["js", "double", 1e-14, 1e-6],
  ["cpu", "double", 1e-14, 1e-6],
  ["opencl", "double", 1e-14, 1e-6],
  ["opencl", "single", 1e-6, 5e-3],
] as const;

describe.each(DEVICES.filter(([device]) => device !== "opencl" || hasOpenCl))(
  "on %s in %s precision",
  (device, precision, valueTolerance, slopeTolerance) => {
    test("values and slopes are right inside the domain, at zero and at both of its edges", () => {
      const { kernel } = selectKernel(model(), device, precision);
      expect(kernel.device.backend).toBe(device);
      const xs = Array.from({ length: 11 }, (_, i) => 0.5 + i / 8);
      for (const [a, b] of [
        [0.7, 0.4],
        [0, 0],
        [1e-13, 1],
      ]) {
        const parameters = Float64Array.of(a, b);
        const spectra = new PackedSpectra();
        const whole = { spectrum: spectra.add([Float64Array.from(xs)], new Float64Array(xs.length)), parameters };
        // With a residual of 1 at one point, Jᵀr is the gradient.
        const point = {
          spectrum: spectra.add([Float64Array.of(1.5)], Float64Array.of(exact(1.5, a, b).value - 1)),
          parameters,
        };
        kernel.load(spectra);
        const found: number[][] = [];
        evaluate(
          kernel,
          spectra,
          "curve",
          [whole],
          (_, results) => void found.push([...results.subarray(0, xs.length)]),
        );
        evaluate(kernel, spectra, "normal", [point], (_, results) => void found.push([...results.subarray(3, 5)]));
        expect(
          worstError(
            found[0],
            xs.map((x) => exact(x, a, b).value),
          ),
        ).toBeLessThan(valueTolerance);
        expect(worstError(found[1], exact(1.5, a, b).gradient)).toBeLessThan(slopeTolerance);
        expect(crossCheck(kernel, spectra, [whole])).toBe(true);
      }
      kernel.dispose();
    });
  },
);

test("a function without C runs in JavaScript", () => {
  for (const device of ["auto", "cpu"] as const)
    expect(selectKernel(model({ ...decay, native: undefined }), device).kernel.device.backend).toBe("js");
});

test.runIf(hasOpenCl)("OpenCL refuses what it cannot run", () => {
  expect(() => selectKernel(model({ ...decay, native: undefined }), "opencl")).toThrow(/decay.c is not C/);
  const delicate = external("delicate", "v[0]", ([x]) => x, false);
  expect(() => selectKernel(model(delicate), "opencl", "single")).toThrow(/delicate.c .* needs double/);
});

test("quantities take external functions, with steps that follow the stated scale", () => {
  const graph = new Graph();
  const tiny = { file: "tiny.ts", call: ([length]) => Math.sin(length * 1e12), scales: [1e-12] } as ExternalFunction;
  const node = graph.apply(
    "mul",
    graph.external(tiny, [graph.leaf("parameter")]),
    graph.external(share, [graph.constant(1)]),
  );
  const results = compileQuantities(graph, [node], 1).evaluate(Float64Array.of(2e-12));
  expect(worstError([...results], [Math.E * Math.sin(2), Math.E * 1e12 * Math.cos(2)])).toBeLessThan(1e-9);
});
