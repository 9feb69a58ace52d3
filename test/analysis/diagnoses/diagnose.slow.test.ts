import { expect, onTestFinished, test, vi } from "vitest";
import {
  coverageOf,
  fitAndDiagnose,
  LINE_MODEL,
  lorentzian,
  mended,
  NOISES,
  noisyBatch,
  X,
} from "../../../bench/noisy-lines.js";
import { KernelFitter } from "../../../engine/kernel-fitter.js";
import type { Diagnosis } from "../../../shared/protocol/diagnoses.js";

const plain = { model: LINE_MODEL };
const gaussian = { model: { ...LINE_MODEL, p: { type: "gaussian", x0: 500 } } };
const kindsOf = (diagnoses: Diagnosis[]) => diagnoses.map(({ kind }) => kind);
const diagnosed = (...input: Parameters<typeof fitAndDiagnose>) => fitAndDiagnose(...input).diagnoses;
const line = lorentzian(100, 20);
const withSecond = (clean: Float64Array, ampli: number) => lorentzian(ampli, 0, 520).map((y, i) => y + clean[i]);

test.each([
  ["smoothed noise", plain, 100, 20, NOISES.smoothed, ["correlated_noise"]],
  ["resampled noise", { ...plain, prepare: { noise: "estimate" } }, 100, 20, NOISES.resampled, ["correlated_noise"]],
  ["bright counts", plain, 2000, 50, NOISES.counts, ["uneven_noise"]],
  ["faint counts", plain, 20, 1, NOISES.counts, ["uneven_noise", "few_counts"]],
  ["weights from counts", { ...plain, prepare: { noise: "poisson" } }, 30, 3, NOISES.counts, ["few_counts"]],
  ["counts with a gain", plain, 2000, 20, NOISES.amplified, ["uneven_noise"]],
  ["arPLS", { prepare: { baseline: "arpls" }, model: { p: LINE_MODEL.p } }, 100, 20, NOISES.white, ["baseline_bias"]],
  ["a wrong shape", gaussian, 100, 20, NOISES.white, ["misfit"]],
  ["a wrong shape in smoothed noise", gaussian, 100, 20, NOISES.smoothed, ["misfit", "correlated_noise"]],
  ["a wrong shape in counts", gaussian, 2000, 50, NOISES.counts, ["misfit", "uneven_noise"]],
])("%s is named, and after the change the intervals hold the truth", (_, recipe, ampli, floor, noise, kinds) => {
  const batch = noisyBatch(lorentzian(ampli, floor), noise, 400);
  const diagnoses = diagnosed(recipe, batch);
  expect(kindsOf(diagnoses)).toEqual(kinds);
  const after = fitAndDiagnose(mended(recipe, diagnoses), batch);
  expect(after.diagnoses).toEqual([]);
  for (const rate of coverageOf(after.columns, ampli)) {
    expect(rate).toBeGreaterThanOrEqual(90);
    expect(rate).toBeLessThanOrEqual(98);
  }
});

test("the read noise and the gain are those that were simulated", () => {
  const [{ change }] = diagnosed(plain, noisyBatch(lorentzian(2000, 20), NOISES.amplified, 200));
  const { read, gain } = change["prepare.noise"] as { read: number; gain: number };
  expect(Math.abs(gain / 4 - 1)).toBeLessThan(0.05);
  expect(Math.abs(read / 6 - 1)).toBeLessThan(0.15);
});

test("a missing line is placed, and added", () => {
  const diagnoses = diagnosed(plain, noisyBatch(withSecond(line, 30), NOISES.white, 20));
  expect(kindsOf(diagnoses)).toEqual(["misfit"]);
  expect(diagnoses[0].message).toMatch(/all of the 20 spectra.* above it near x = 5(19|2[0-4])/);
  expect(diagnoses[0].change).toEqual({
    "model.extra": { type: "lorentzian", ampli: expect.closeTo(30, -0.5), x0: expect.closeTo(520, 0), fwhm: 12 },
  });
});

test("a line that only a few rows have is found and counted", () => {
  const batch = noisyBatch((row) => (row >= 700 && row < 710 ? withSecond(line, 30) : line), NOISES.white, 1000);
  const diagnoses = diagnosed(plain, batch);
  expect(kindsOf(diagnoses)).toEqual(["misfit"]);
  expect(diagnoses[0].message).toContain("about 10 of the 1000 spectra");
});

test.each([
  ["a strong line", lorentzian(100, 20), NOISES.white],
  ["a very strong line", lorentzian(5000, 20), NOISES.white],
  ["no noise", line, (clean) => clean],
])("a Gaussian on one Lorentzian is a misfit and nothing else: %s", (_, clean, noise) => {
  for (let seed = 0; seed < 5; seed++)
    expect(diagnosed(gaussian, noisyBatch(clean, noise, 1, seed))).toMatchObject([
      { kind: "misfit", change: { "model.p.type": "lorentzian" } },
    ]);
});

test("smoothed noise in one spectrum is no misfit", () => {
  for (let seed = 0; seed < 10; seed++)
    expect(kindsOf(diagnosed(plain, noisyBatch(line, NOISES.smoothed, 1, seed)))).toEqual(["correlated_noise"]);
});

test("a sigma that is too small is mended by scaling the errors", () => {
  const batch = noisyBatch(line, NOISES.white, 20);
  expect(diagnosed(plain, { ...batch, sigma: batch.y.map(() => 2) })).toEqual([]);
  expect(diagnosed(plain, { ...batch, sigma: batch.y.map(() => 1) })).toMatchObject([
    {
      kind: "uneven_noise",
      message: expect.stringMatching(/is (1\.9|2|2\.1) times too small/),
      change: { "fit.scale_errors": true },
    },
  ]);
});

test("cosmic rays, copies of one spectrum, exact curves and failed rows get no diagnosis", () => {
  const struck = noisyBatch((row) => line.with((37 * row + 11) % 100, 200), NOISES.white, 20);
  const [one] = [noisyBatch(line, NOISES.white, 1).y as Float64Array];
  const copies = noisyBatch(one, (clean) => clean, 50);
  const exact = noisyBatch(line, (clean) => clean.map(Math.fround), 3);
  const dead = noisyBatch(line, () => X.map(() => NaN), 3);
  for (const batch of [struck, copies, exact, dead]) expect(diagnosed(plain, batch)).toEqual([]);
});

test("the search for a change ends after a few rounds of trials, where no small change will do", () => {
  const fits = vi.spyOn(KernelFitter.prototype, "fit");
  onTestFinished(() => fits.mockRestore());
  const rippled = line.map((y, i) => y + 0.01 * i ** 1.5 * Math.sin(i / 17) ** 3);
  expect(kindsOf(diagnosed(plain, noisyBatch(rippled, NOISES.white, 32)))).toContain("misfit");
  // The smallest trial has 300 points and 4 parameters. Beside the search, one more trial measures the noise.
  const steps = fits.mock.results.slice(1).reduce((sum, { value }) => sum + value.get("iterations")[0], 0);
  expect(steps).toBeGreaterThan(1000);
  expect(steps * (300 + 200) * (4 + 8) ** 2).toBeLessThan(2e9);
});
