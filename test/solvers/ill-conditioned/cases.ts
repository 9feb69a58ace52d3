import { readFileSync } from "node:fs";
import { expect } from "vitest";
import { fitRows, spectrum } from "../../engine/fitting.js";

export const ANSWERS = JSON.parse(readFileSync(new URL("answers.json", import.meta.url), "utf8"));
export const PEAK = { type: "lorentzian" };

const MODELS = [
  ["line in Unix time", "built in", { p: PEAK, b: { type: "linear" } }],
  ["parabola at 1550", "built in", { p: PEAK, b: { type: "parabolic" } }],
  ["parabola at 1550", "typed", { p: PEAK, b: { formula: "c + x * (b + x * a)", a: 0, b: 0, c: 500 } }],
  ["parabola in Unix time", "built in", { p: PEAK, b: { type: "parabolic" } }],
  ["parabola in Unix time", "typed", { p: PEAK, b: { formula: "c + b * x + a * x**2", a: 0, b: 0, c: 500 } }],
  ["cubic at 1550", "typed", { p: PEAK, b: { formula: "c + b*x + a*x**2 + d*x**3", a: 0, b: 0, c: 500, d: 0 } }],
  ["exponential at 1550", "built in", { p: PEAK, b: { type: "exponential" } }],
  ["power law at 1550", "built in", { p: PEAK, b: { type: "powerlaw" } }],
  ["sine in Unix time", "typed", { f: { formula: "A * sin(w * x + phi) + c", A: 100, w: 0.031, phi: 0, c: 400 } }],
  ["decay in Unix time", "typed", { f: { formula: "A * exp(-k * x)", A: 1e5, k: 1e-9 } }],
] as const;

export const CASES = MODELS.flatMap(([name, kind, model]) =>
  ["plain", "sigma", "poisson"].map((noise) => ({ name, kind, model, noise })),
);

export function spectrumOf(name: string, noise = "plain", middle = ANSWERS[name].middle) {
  const { half, y } = ANSWERS[name];
  const x = y.map((_, i) => middle + half * (i / 32 - 1));
  return spectrum(x, y, noise === "sigma" ? y.map(Math.sqrt) : undefined);
}

/** Values to 0.002 standard errors, and errors to three digits. */
export function expectColumns(row, columns: Record<string, number[]>): void {
  expect(row.status, row.reason).toBe("converged");
  for (const [column, [value, error]] of Object.entries(columns)) {
    expect(Math.abs(row[column] - value) / error, column).toBeLessThan(2e-3);
    // An amplitude at x = 0 is uncertain by many times itself, so its error moves with it.
    const isRelative = /amplitude|_A$/.test(column);
    const ratio = (row[`${column}_err`] / error) * (isRelative ? value / row[column] : 1);
    expect(Math.abs(ratio - 1), `${column}_err`).toBeLessThan(1e-3);
  }
}

export function expectSciPysFit({ name, model, noise }: (typeof CASES)[number], device: string): void {
  const fit = noise === "poisson" ? { loss: "poisson" } : {};
  const [row] = fitRows({ model, fit }, [spectrumOf(name, noise)], device);
  const { cost, columns } = ANSWERS[name].fits[noise];
  expectColumns(row, columns);
  expect(row.cost / cost).toBeCloseTo(1, 5);
}
