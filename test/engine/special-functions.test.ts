import { expect, it } from "vitest";
import { fitRows, spectrum } from "./fitting.js";

const ROOT_PI = Math.sqrt(Math.PI);
const EULER = 0.5772156649015329;
const erfSlope = (x: number) => (2 / ROOT_PI) * Math.exp(-x * x);

// Values of erf are from Abramowitz and Stegun's table 7.1. The slope of ln Γ is ψ, and ψ(n + 1) = ψ(n) + 1/n.
it.each([
  ["erf", 0.5, 0.5204998778130465, erfSlope(0.5)],
  ["erf", -2, -0.9953222650189527, erfSlope(2)],
  ["erfc", 1, 1 - 0.8427007929497149, -erfSlope(1)],
  ["erfc", -0.5, 1.5204998778130465, -erfSlope(0.5)],
  ["gammaln", 0.5, Math.log(ROOT_PI), -EULER - 2 * Math.LN2],
  ["gammaln", 5, Math.log(24), 25 / 12 - EULER],
  ["gamma", 4, 6, 6 * (11 / 6 - EULER)],
])("a fit inverts %s at %f, with the error that its slope gives", (name, at, value, slope) => {
  // The x term keeps the spectrum from being flat.
  const x = [0, 1, 2, 3];
  const data = spectrum(
    x,
    x.map((each) => value + each),
    x.map(() => 1e-4),
  );
  const [row] = fitRows({ model: { m: { formula: `${name}(t) + x`, t: 1.05 * at } } }, [data]);
  expect(row.m_t).toBeCloseTo(at, 7);
  expect(row.m_t_err / (1e-4 / 2 / Math.abs(slope))).toBeCloseTo(1, 5);
});
