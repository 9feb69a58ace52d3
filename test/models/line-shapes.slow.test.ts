import { describe, expect, it } from "vitest";
import { createFitter } from "../../engine/fitter.js";
import { checkRecipe } from "../../shared/recipe/recipe-check.js";
import { hasOpenCl } from "../kernels/opencl/device.js";

const x = Float64Array.from({ length: 201 }, (_, i) => 30 + i / 10);
const gauss = (u) => 2 ** (-4 * u * u);
const lorentz = (u) => 1 / (1 + 4 * u * u);
const mixed = (u) => 0.3 * gauss(u) + 0.7 * lorentz(u);
const second = (360 / Math.PI) * Math.asin(1.01 * Math.sin((20 * Math.PI) / 180));
const knots = Array.from({ length: 301 }, (_, i) => 25 + i / 10);

/** By the trapezoid rule, which converges exponentially here. */
function convolution(offset) {
  let sum = 0;
  for (let k = -400; k <= 400; k++) sum += gauss(k / 50 / 2) * lorentz(offset - k / 50);
  return sum;
}

const SHAPES = [
  [
    "gaussian_asym",
    { ampli: 5, x0: 40.03, fwhm_l: 1, fwhm_r: 2 },
    (at) => 5 * gauss((at - 40.03) / (at < 40.03 ? 1 : 2)),
  ],
  [
    "lorentzian_asym",
    { ampli: 5, x0: 40.03, fwhm_l: 1, fwhm_r: 2 },
    (at) => 5 * lorentz((at - 40.03) / (at < 40.03 ? 1 : 2)),
  ],
  ["voigt", { ampli: 5, x0: 40, fwhm_g: 2, fwhm_l: 1 }, (at) => (5 * convolution(at - 40)) / convolution(0)],
  ["pearson7", { ampli: 5, x0: 40, fwhm: 2, m: 3 }, (at) => 5 / (1 + (Math.cbrt(2) - 1) * (at - 40) ** 2) ** 3],
  ["fano", { ampli: 5, x0: 40, fwhm: 2, inv_q: 0.25 }, (at) => ((5 / 16) * (4 + at - 40) ** 2) / (1 + (at - 40) ** 2)],
  [
    "kalpha_doublet",
    { ampli: 5, x0: 40, fwhm: 1, alpha: 0.3 },
    (at) => 5 * mixed(at - 40) + 2.5 * mixed(at - second),
    { wavelength_ratio: { fixed: 1.01 }, intensity_ratio: { fixed: 0.5 } },
  ],
  ["polynomial", { c0: 1, c1: 2, c2: 3 }, (at) => 1 + (2 * (at - 40)) / 10 + 3 * ((at - 40) / 10) ** 2, { degree: 2 }],
  ["exponential", { amplitude: 50, decay: 20 }, (at) => 50 * Math.exp(-at / 20)],
  ["powerlaw", { amplitude: 50, exponent: -1.5 }, (at) => 50 * at ** -1.5],
  [
    "template",
    { scale: 2, shift: 0.37 },
    (at) => 2 * gauss((at - 40.37) / 4),
    { x: knots, y: knots.map((at) => gauss((at - 40) / 4)) },
  ],
];

describe.each(["js", "cpu", "opencl"])("on %s, with no starting values", (device) => {
  // OpenCL compiles slowly, so it gets only the shapes that need functions of their own.
  const shapes = SHAPES.filter(([type]) => device !== "opencl" || ["voigt", "template"].includes(type));
  const isAbsent = device === "opencl" && !hasOpenCl;
  it.skipIf(isAbsent).for(shapes)(
    "%s recovers its closed form",
    { timeout: 60_000 },
    ([type, truth, curve, settings]) => {
      const fitter = createFitter(checkRecipe({ model: { p: { type, ...settings } } }), device);
      const fits = fitter.fit([{ count: 1, points: x.length, axes: { x }, y: x.map(curve), variables: {} }], () => {});
      fitter.dispose();
      expect(fits.get("status")[0]).toBe("converged");
      for (const [name, value] of Object.entries(truth))
        expect(fits.get(`p_${name}`)[0] / value, name).toBeCloseTo(1, 4);
    },
  );
});

it.for([{ fixed: 0 }, { value: 3, min: 0 }])("a voigt whose fwhm_g is %j fits a Lorentzian", (fwhm_g) => {
  const fitter = createFitter(checkRecipe({ model: { p: { type: "voigt", fwhm_g } } }), "js");
  // These tails are a little too high, so that any Gaussian part makes the fit worse.
  const y = x.map((at) => 5 * lorentz((at - 40) / 2) + 1e-5);
  const fits = fitter.fit([{ count: 1, points: x.length, axes: { x }, y, variables: {} }], () => {});
  expect([fits.get("status")[0], fits.get("p_fwhm_g")[0]]).toEqual(["converged", 0]);
  expect(fits.get("p_fwhm_l")[0]).toBeCloseTo(2, 3);
  expect(fits.get("p_area")[0]).toBeCloseTo(5 * Math.PI, 2);
  expect(fits.get("p_fwhm_l_err")[0]).toBeGreaterThan(0);
});
