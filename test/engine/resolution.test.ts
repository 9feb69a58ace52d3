// A smeared polynomial has a closed form in the moments of the resolution function.
import { expect, it } from "vitest";
import { fitRows, spectrum } from "./fitting.js";

const q = Array.from({ length: 12 }, (_, i) => 0.05 + 0.02 * i);
const PARABOLA = { m: { formula: "a * q**2 + b", a: 900, b: 2 } };

function fitted(model: object, resolution: boolean | undefined, widths: Record<string, number>, y: number[]) {
  const columns = Object.entries(widths).map(([name, width]) => [name, Float64Array.from(q, () => width)]);
  const batch = { ...spectrum(q, y), axes: { q: Float64Array.from(q), ...Object.fromEntries(columns) } };
  return fitRows({ model, fit: { resolution } }, [batch])[0];
}

// A standard normal cut at −2.5 and 3. Its tails, from tables, are 0.00620966533 and 0.00134989803.
const density = (z: number) => Math.exp(-(z ** 2) / 2) / Math.sqrt(2 * Math.PI);
const MASS = 1 - 0.00620966533 - 0.00134989803;
const MEAN = (density(-2.5) - density(3)) / MASS;
const MEAN_SQUARE = 1 + (-2.5 * density(-2.5) - 3 * density(3)) / MASS;

it.each([
  [{ dq: 0.01 }, (at: number) => at ** 2 + 2 * at * 0.01 * MEAN + 0.01 ** 2 * MEAN_SQUARE],
  [{ slit_length: 0.1, slit_width: 0 }, (at: number) => at ** 2 + 0.1 ** 2 / 3],
  [{ slit_length: 0, slit_width: 0.03 }, (at: number) => at ** 2 + 0.03 ** 2 / 3],
  [{ slit_length: 0.1, slit_width: 0.03 }, (at: number) => at ** 2 + (0.1 ** 2 + 0.03 ** 2) / 3],
])("`resolution: true` smears a formula by %j", (widths, meanSquare) => {
  const y = q.map((at) => 1000 * meanSquare(at) + 1);
  const { m_a, m_b } = fitted(PARABOLA, true, widths, y);
  expect([m_a / 1000, m_b]).toEqual([expect.closeTo(1, 5), expect.closeTo(1, 4)]);
});

it("a formula is not smeared unless asked", () => {
  const y = q.map((at) => 1000 * at ** 2 + 1);
  expect(fitted(PARABOLA, undefined, { slit_length: 0.1, slit_width: 0 }, y).m_b).toBeCloseTo(1, 5);
});

// Over a slit of length L, 1/(1 + ξ²(q² + u²)) averages to atan(ξL/s)/(ξLs), with s² = 1 + ξ²q².
it.each([
  [undefined, (s: number) => Math.atan(2 / s) / (2 * s)],
  [false, (s: number) => 1 / s ** 2],
])("with `resolution: %s`, a scattering model recovers the truth", (resolution, shape) => {
  const model = { m: { type: "lorentz", cor_length: 15, scale: 2, background: { fixed: 0 } } };
  const y = q.map((at) => 3 * shape(Math.hypot(1, 20 * at)));
  const { m_cor_length, m_scale } = fitted(model, resolution, { slit_length: 0.1, slit_width: 0 }, y);
  expect([m_cor_length / 20, m_scale / 3]).toEqual([expect.closeTo(1, 4), expect.closeTo(1, 4)]);
});
