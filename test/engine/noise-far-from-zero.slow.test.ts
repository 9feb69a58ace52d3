// Moving and squeezing x changes no fit, so the fit near zero, which is well conditioned, gives the expected values.
import { expect, test } from "vitest";
import { lorentzian, NOISES, noisyBatch, X } from "../../bench/noisy-lines.js";
import { fitRows } from "./fitting.js";

const NOISE_MODEL = { noise: { read: 6, gain: 4 } };
const SETTINGS = [
  { name: "plain least squares", noise: NOISES.white, recipe: {} },
  { name: "robust errors", noise: NOISES.smoothed, recipe: { fit: { errors: "robust" } } },
  { name: "a noise model", noise: NOISES.amplified, recipe: { prepare: NOISE_MODEL } },
  { name: "both", noise: NOISES.amplified, recipe: { prepare: NOISE_MODEL, fit: { errors: "robust" } } },
];
const WINDOWS = [
  { window: "1550 ± 0.5", centre: 1550, unit: 1 / 200 },
  { window: "ten minutes of Unix time", centre: 1.7e9, unit: 3 },
];

test.each(SETTINGS.flatMap((settings) => WINDOWS.map((window) => ({ ...settings, ...window }))))(
  "with $name, a line on a parabola in $window has the values and errors that it has near zero",
  ({ noise, recipe, centre, unit }) => {
    const batch = noisyBatch(lorentzian(500, 100), noise, 3);
    const [expected, rows] = [0, centre].map((x0) =>
      fitRows({ ...recipe, model: { p: { type: "lorentzian", x0 }, bg: { type: "parabolic" } } }, [
        { ...batch, axes: { x: X.map((x) => x0 + unit * (x - 500)) } },
      ]),
    );
    rows.forEach((row, at) => {
      expect(row).toMatchObject({ status: "converged", reason: expect.not.stringMatching(/not determined/) });
      expect(row.iterations).toBeLessThan(expected[at].iterations + 10);
      for (const column of ["p_ampli", "p_fwhm", "p_area", "p_x0_err", "p_fwhm_err", "p_area_err", "bg_a_err", "chi2"])
        expect(row[column] / expected[at][column], column).toBeCloseTo(1, 2);
    });
  },
);
