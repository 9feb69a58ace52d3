import fc from "fast-check";

export const START = { a: 0.7, b: 1.3, c: -0.4, d: 2.1 };

// Each form is finite and smooth for any inputs, apart from steps that depend on x alone.
const UNARY = [
  (u) => `exp(-(${u})**2)`,
  (u) => `sin(${u})`,
  (u) => `cos(${u})`,
  (u) => `log(1 + (${u})**2)`,
  (u) => `sqrt(0.5 + (${u})**2)`,
  (u) => `arctan(${u})`,
  (u) => `tanh(${u})`,
  (u) => `sinc(${u})`,
  (u) => `arcsin(sin(${u}) / 2)`,
  (u) => `expm1(cos(${u}))`,
  (u) => `-(${u})`,
  (u) => `(2 + sin(${u}))**-1.5`,
  (u) => `(cos(${u}))**3`,
];
const BINARY = [
  (u, v) => `(${u} + ${v})`,
  (u, v) => `(${u} - ${v})`,
  (u, v) => `(${u}) * (${v})`,
  (u, v) => `(${u}) / (1 + (${v})**2)`,
  (u, v) => `(1.5 + sin(${u}))**cos(${v})`,
  (u, v) => `arctan2(${u}, 2 + sin(${v}))`,
  (u, v) => `where(x < 0.31, ${u}, ${v})`,
  (u, v) => `where(x > 0.5, sqrt(x - 0.5) * (${u}), ${v})`,
  (u, v) => `sum(cos(k * (${u}) / 9) * exp(-k * b) * sin(${v} + k) for k in range(1, 11))`,
  (u, v) => `integral(exp(-t * t * a) * cos(t + ${u}), t, 0, sin(${v}), 6)`,
  (u, v) => `integral(integral(sin(s * t * d + ${u}), s, a, t, 3) * cos(${v}), t, 0, b, 4)`,
];

function expression(depth) {
  const leaf = fc.constantFrom("x", "x", "a", "b", "c", "d", "0.5", "2", "(a * x)", "(x - c)");
  if (depth === 0) return leaf;
  const inner = expression(depth - 1);
  return fc.oneof(
    { weight: 1, arbitrary: leaf },
    { weight: 3, arbitrary: fc.tuple(fc.constantFrom(...UNARY), inner).map(([form, u]) => form(u)) },
    { weight: 6, arbitrary: fc.tuple(fc.constantFrom(...BINARY), inner, inner).map(([form, u, v]) => form(u, v)) },
  );
}

/** Formulas in x and the parameters of `START`, each of which they all use. */
export const randomFormula = expression(3).map((body) => `${body} + (a + b * x + c * x**2 + d * x**3) / 100`);
