import { describe, expect, test } from "vitest";
import { cSource } from "../../kernels/cpu/source.js";
import { compiled, linspace, worstError } from "./harness.js";

const valueAt = (formula, x, parameters = {}) => compiled(formula, parameters).run("curve", [x])[0];

test.each([
  ["-x**2", 3, -9],
  ["2**-x", 2, 0.25],
  ["2**x**2", 3, 512],
  ["x - 1 - 1", 5, 3],
  ["x / 2 / 2", 8, 2],
  ["x % 3 + x // 3", -7, -1],
  ["floor(x / 49)", 49, 1],
  ["(x > 1) * 5 + (x == 2) + (x != 2)", 2, 6],
  ["1 < x < 3", 4, 0],
  ["x > 1 & x < 3", 2, 1],
  ["not x > 1 or x >= 5", 2, 0],
  ["10 if x < 0 else 20", 2, 20],
  ["np.sqrt(x) + math.log10(100)", 16, 6],
  ["u = x + 1; v = u * u  # a comment\nv - u", 2, 6],
  ["y = 2 * x +\n 1", 2, 5],
  ["f(u, v) = u - v\nf(f(x, 1), 2)", 10, 7],
  ["def f(u):\n  w = u * u\n  return w + 1\nf(x) * f(1)", 3, 20],
  ["sum(k * x for k in range(1, 101))", 2, 10100],
  ["sum(k for k in range(10, 0, -3)) + x", 0, 22],
  ["sum(sum(x for j in range(k)) for k in range(12))", 1, 66],
  ["c = [1, 2, 3]\nsum(c[k] * x**k for k in range(len(c))) + c[-1] + sum(c)", 2, 26],
  ["clip(x, 0, 1) + maximum(x, 7) + sign(-x)", 3, 7],
  ["(-2)**x", 3, -8],
])("%s at %d is %d", (formula, x, expected) => {
  expect(valueAt(formula, x)).toBeCloseTo(expected, 12);
});

describe.each(["js", "cpu"])("on %s", (device) => {
  test("the functions written in the language match JavaScript's own", () => {
    const x = [-0.99, -0.5, -1e-9, 0, 1e-12, 0.03, 0.7];
    const peers = { tan: Math.tan, arcsin: Math.asin, arccos: Math.acos, sinh: Math.sinh, cosh: Math.cosh };
    Object.assign(peers, { tanh: Math.tanh, arcsinh: Math.asinh, arctanh: Math.atanh, cbrt: Math.cbrt });
    const pick = Object.keys(peers).map((name, i) => `where(x2 == ${i}, ${name}(x1), 0)`);
    const { run } = compiled(pick.join(" + "), {}, device);
    Object.values(peers).forEach((peer, i) => {
      expect(worstError(run("curve", { x1: x, x2: x.map(() => i) }), x.map(peer)), peer.name).toBeLessThan(4e-15);
    });
  });

  test("a nested integral and its derivatives match the closed form", () => {
    // ∫₀ˣ ∫₀ᵗ a·exp(−b·s) ds dt = a·(b·x − 1 + exp(−b·x))/b²
    const { run, gradient } = compiled("integral(integral(a * exp(-b * s), s, 0, t), t, 0, x)", { a: 3, b: 2 }, device);
    const shape = (x) => (2 * x - 1 + Math.exp(-2 * x)) / 4;
    const x = linspace(0.5, 4, 11);
    expect(
      worstError(
        run("curve", x),
        x.map((at) => 3 * shape(at)),
      ),
    ).toBeLessThan(1e-14);
    expect(worstError(gradient(1), [shape(1), 3 * ((1 - Math.exp(-2)) / 4 - shape(1))])).toBeLessThan(1e-13);
  });

  test("a weighted mean whose weights are fitted matches the closed form", () => {
    const formula =
      "w(t) = exp(-t * t / (2 * s * s))\nintegral(w(t) * cos(t * x), t, -8, 8, 80) / integral(w(t), t, -8, 8, 80)";
    const { run, gradient } = compiled(formula, { s: 0.8 }, device);
    expect(run("curve", [1.5])[0]).toBeCloseTo(Math.exp(-0.72), 13);
    expect(gradient(1.5)[0]).toBeCloseTo(-0.8 * 2.25 * Math.exp(-0.72), 12);
  });

  test.each([
    ["a branch not taken", "where(x > a, sqrt(x - a), a * 2)", 0, [2]],
    ["a shared value outside its branch", "s = sqrt(x - a)\nwhere(x > a, s, a) + where(x > 2, s * s, 0)", 0, [1]],
    ["a stretched exponential at zero", "exp(-(x / a)**(a / 2))", 0, [0]],
    ["a logistic edge where exp overflows", "1 / (1 + exp(x / a)) + a", 1e4, [1]],
    ["the same edge as a quotient", "exp(x / a) / (1 + exp(x / a)) + a", 400, [1]],
    ["a clipped arccos", "arccos(clip(a * x, -1, 1)) + a", 5, [1]],
  ])("derivatives stay finite in %s", (_, formula, x, expected) => {
    expect(worstError(compiled(formula, { a: 1 }, device).gradient(x), expected, 1)).toBeLessThan(1e-12);
  });

  test("a difference of equal squares is exactly zero", () => {
    expect(compiled("sqrt(r * r - x * x)", { r: 0.1 }, device).run("curve", [0.1, -0.1])).toEqual([0, 0]);
  });
});

test.each([
  ["a * exp(-x / tua)", /"tua" is not known\. Did you mean "tau"\?[\s\S]*column 14[\s\S]*\n {17}\^$/],
  ["a * x^tau", /Write a power as \*\*[\s\S]*column 6/],
  ["a * (x + tau", /expected "\)", found the end of the formula/],
  ["a * tau x", /expected an operator, found "x"[\s\S]*column 9/],
  ["u = a * x\nexpp(u / tau)", /no function "expp"\. Did you mean "exp"\?[\s\S]*line 2, column 1/],
  ["where(x, a + tau)", /where\(\) takes 3 arguments, not 2/],
  ["y = a * x\n- tau", /"y" is defined but never used/],
  ["a * x\n+ tau", /put it in brackets/],
  ["a = 2\na * x * tau", /"a" is a parameter/],
  ["sum(x for k in range(a)) * tau", /whole number/],
  ["integral(a * tau, t, 0, inf)", /must be finite/],
  ["f(u) = f(u)\nf(a * tau)", /no function "f"/],
  ["a * tau; system('rm')", /"'" has no meaning/],
  ["constructor(a * tau)", /no function "constructor"/],
  ["", /found the end of the formula/],
  [`${"(".repeat(5000)}a`, /nested more than/],
  [`${"a + ".repeat(20000)}tau`, /too large/],
  [
    `f0(u) = sin(u)\n${linspace(1, 40, 40)
      .map((i) => `f${i}(u) = f${i - 1}(u) + f${i - 1}(u)\n`)
      .join("")}f40(a * tau)`,
    /too large/,
  ],
])("a faulty formula is refused at its place (%#)", (formula, message) => {
  expect(() => compiled(formula, { a: 1, tau: 2 })).toThrow(message);
});

test("the source holds no names or values, and a shared subexpression once", () => {
  const source = (name, value) =>
    cSource(compiled(`exp(-x / ${name}) * (k + exp(-x / ${name}))`, { [name]: value, k: { fixed: value } }).model)
      .source;
  expect(source("lifetime", 123.456)).toBe(source("other", 7));
  expect(source("lifetime", 1).match(/= v_exp\(t\d+\)/g)).toHaveLength(3);
});

test("what does not depend on the point is computed before the point loop", () => {
  const { source } = cSource(compiled("sum(log(a + k) * cos(k * x) for k in range(20)) * sqrt(a)", { a: 2 }).model);
  const [setup, loop] = source.slice(source.indexOf("void one_normal")).split("for (int point");
  expect(setup).toMatch(/v_log[\s\S]*v_sqrt|v_sqrt[\s\S]*v_log/);
  expect(loop).not.toMatch(/v_log|v_sqrt/);
  expect(loop).toMatch(/v_angle/);
});
