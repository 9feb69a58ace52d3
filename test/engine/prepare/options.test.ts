// Most fits here are of a constant, whose value is the weighted mean of the points that preparation leaves.
import { describe, expect, it } from "vitest";
import { seededRandom } from "../../../shared/numerics/random.js";
import { fitRows, spectrum } from "../fitting.js";

const near = (value: number, digits = 5) => expect.closeTo(value, digits);
const sum = (values: number[]) => values.reduce((total, value) => total + value);
const fitConstant = (recipe: object, y: number[], sigma?: number[], x = [...y.keys()]) =>
  fitRows({ model: { bg: { type: "constant" } }, ...recipe }, [spectrum(x, y, sigma)])[0];

describe("the points that are fitted", () => {
  // No two subsets of these have the same sum.
  const y = [1, 2, 4, 8, 16, 32, 64, 128];
  const twoIntervals = [
    [0, 1],
    [5, 6],
  ];

  it.each([
    [{ exclude: [2, 5] }, [1, 2, 64, 128]],
    [{ exclude: twoIntervals }, [4, 8, 16, 128]],
    [{ range: twoIntervals }, [1, 2, 32, 64]],
    [{ range: [1, 6], exclude: [2.5, 4] }, [2, 4, 32, 64]],
    [{ mask: { saturation: 32 } }, [1, 2, 4, 8, 16]],
    [{ mask: { below: 16 } }, [16, 32, 64, 128]],
    [{ spikes: { threshold: false, indices: [0, 6] } }, [2, 4, 8, 16, 32, 128]],
    [{ spikes: { threshold: false, indices: [0, 6], fit: true } }, y],
  ])("under %j are %j, whichever way x runs", (prepare, left) => {
    const expected = { points: left.length, bg_c: near(sum(left) / left.length) };
    expect(fitConstant({ prepare }, y)).toMatchObject(expected);
    expect(fitConstant({ prepare }, y.toReversed(), undefined, [...y.keys()].reverse())).toMatchObject(expected);
  });

  it("saturation is judged before the baseline is subtracted, and `below` after", () => {
    const prepare = { baseline: { method: "linear", x: [0], y: [3] }, mask: { saturation: 64, below: 2 } };
    expect(fitConstant({ prepare }, y)).toMatchObject({ points: 3, bg_c: near((5 + 13 + 29) / 3) });
  });

  it("below_noise counts in half the swing at the spectrum's turning points", () => {
    // At most turns the slope goes from +2 to −2 or back, so the amplitude is 2.
    const zigzag = [5, 7, 5, 7, 5, 7, 5, 7, 5, 20, 30];
    expect(fitConstant({ prepare: { mask: { below_noise: 3 } } }, zigzag)).toMatchObject({ points: 6, bg_c: near(13) });
  });

  it("a spectrum with every point excluded is skipped, with the reason", () => {
    expect(fitConstant({ prepare: { exclude: [-1, 9] } }, y)).toMatchObject({
      status: "skipped",
      reason: expect.stringContaining("no point"),
    });
  });
});

describe("normalize", () => {
  const x = Array.from({ length: 41 }, (_, i) => 2 * i);
  const y = x.map((at) => 10 + at);

  it.each([
    ["max", 1 / 90],
    ["area", 1 / (80 * 50)],
    [{ to: 100, range: [0, 30] }, 100 / 40],
    [{ by: "area", range: [10, 30] }, 1 / (20 * 30)],
    // Ten steps either side reach from 10 to 50.
    [{ around: 30 }, 1 / 60],
    [{ by: "area", around: 30 }, 1 / (40 * 40)],
  ])("%j scales the values and their sigma alike", (normalize, scale) => {
    const row = fitConstant({ prepare: { normalize } }, y, new Array(41).fill(3), x);
    const unscaled = [row.scale, row.bg_c, row.bg_c_err].map((value) => value / scale);
    expect(unscaled).toEqual([near(1, 12), near(50), near(3 / Math.sqrt(41))]);
  });

  it("takes no notice of an excluded point", () => {
    const prepare = { normalize: "max", exclude: [19, 21] };
    expect(fitConstant({ prepare }, y.with(10, 5000), undefined, x).scale).toBeCloseTo(1 / 90, 12);
  });
});

describe("noise", () => {
  it("poisson gives each count its own variance, and a count of zero that of one", () => {
    // Σ(y/variance) = 4 and Σ(1/variance) = 1 + 1/2 + 1/4 + 1/8 + 1/8.
    expect(fitConstant({ prepare: { noise: "poisson" } }, [0, 2, 4, 8, 8])).toMatchObject({
      bg_c: near(2),
      bg_c_err: near(Math.SQRT1_2),
      chi2: near(4 + 0 + 1 + 4.5 + 4.5),
    });
  });

  it("poisson takes the variance from the counts as they were read", () => {
    const prepare = { noise: "poisson", baseline: { method: "linear", x: [0], y: [1] }, normalize: { to: 70 } };
    expect(fitConstant({ prepare }, [2, 4, 8, 8])).toMatchObject({ bg_c: near(30), bg_c_err: near(10) });
  });

  it("estimate finds the noise on a slope with a peak", () => {
    const random = seededRandom(3);
    const y = Array.from({ length: 4000 }, (_, i) => i + 500 / (1 + ((i - 900) / 30) ** 2) + 2 * random.normal());
    const { noise, bg_c_err } = fitConstant({ prepare: { noise: "estimate" } }, y);
    // A median of 4,000 correlated differences scatters by about 2.3%.
    expect(Math.abs(noise / 2 - 1)).toBeLessThan(0.07);
    expect(bg_c_err).toBeCloseTo(noise / Math.sqrt(4000), 8);
  });

  it.each(["poisson", "estimate"])("%s gives way to a file's own sigma", (noise) => {
    const row = fitConstant({ prepare: { noise } }, [2, 9, 4, 5], [6, 6, 6, 6]);
    expect(row).toMatchObject({ bg_c: near(5), bg_c_err: near(3) });
  });
});

it.each([
  [undefined, 3],
  [false, 3],
  // The standard error of the mean, from the scatter alone.
  [true, Math.sqrt((9 + 16 + 1 + 0) / 3 / 4)],
])("with sigma and scale_errors %s, the error is %f", (scale_errors, error) => {
  expect(fitConstant({ fit: { scale_errors } }, [2, 9, 4, 5], [6, 6, 6, 6])).toMatchObject({
    bg_c_err: near(error),
    chi2: near(26 / 36),
  });
});
