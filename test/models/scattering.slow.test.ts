import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { composeModel } from "../../models/compose.js";
import { SCATTERING_MODELS } from "../../models/scattering/catalogue.js";
import { modelReference } from "../../scripts/model-reference.js";
import { checkRecipe } from "../../shared/recipe/recipe-check.js";
import { hasOpenCl } from "../kernels/opencl/device.js";
import { hasReferenceData, referenceData } from "../reference-data.js";
import { type CurveCase, curveError, simulated, slopeError, worstRatio } from "./scattering.js";

const reference = (name: string) =>
  hasReferenceData ? JSON.parse(readFileSync(referenceData("sas", name), "utf8")) : [];
const CASES: CurveCase[] = reference("curves.json").filter(({ model }) =>
  model.split(/[+@]/).every((name) => SCATTERING_MODELS.has(name)),
);
/** Compiling every case takes minutes, so the compiled back ends take one in so many unless this is set. */
const EVERY = process.env.FITMILL_ALL_CASES ? { js: 1, cpu: 1, opencl: 1 } : { js: 1, cpu: 9, opencl: 23 };

test.each([...SCATTERING_MODELS.values()])("$name has its reference values", ({ name, reference }) => {
  const { q, intensity } = reference as NonNullable<typeof reference>;
  expect(worstRatio(simulated(name, { background: 0 }, { q }), intensity)).toBeLessThan(1e-6);
});

describe.skipIf(!hasReferenceData)("against sasmodels", () => {
  for (const device of ["js", "cpu", "opencl"] as const) {
    test.skipIf(device === "opencl" && !hasOpenCl).each(CASES.filter((_, i) => i % EVERY[device] === 0))(
      `$id on ${device}`,
      (each) => {
        expect(curveError(each, device)).toBeLessThan(1);
      },
    );
  }

  test.each([...SCATTERING_MODELS.values()])("$name has the same parameters", ({ name, parameters, radii = {} }) => {
    const theirs = reference("parameters.json")[name];
    const rows = theirs.parameters
      .slice(2)
      .flatMap(({ name, default: usual, limits, length }) =>
        Array.from({ length: length ?? 1 }, (_, i) => [
          length ? `${name}${i + 1}` : name,
          usual,
          limits[0] ?? -Infinity,
          limits[1] ?? Infinity,
        ]),
      );
    expect(parameters.map((row) => [row.name, row.default, row.min, row.max])).toEqual(rows);
    expect(Object.keys(radii).length).toBe(theirs.radius_effective_modes?.length ?? 0);
  });
});

const Q = { q: [1e-4, 0.003, 0.023, 0.11, 0.31] };

test.each([...SCATTERING_MODELS.values()])("$name has exact derivatives", ({ name, parameters }) => {
  // Off the defaults, some of which lie on a kink.
  const free = parameters.filter(
    ({ item, isWhole, name }) => !isWhole && (item?.position ?? 1) === 1 && name !== "n" && name !== "level",
  );
  const values = free.map((row, i) => [row.name, Math.min(row.max, row.default * (1 + 0.013 * (i + 1)))]);
  expect(slopeError({ type: name, scale: 1, ...Object.fromEntries(values) }, Q)).toBeLessThan(1e-6);
});

test.each(["gaussian", "lognormal", "schulz", "boltzmann", "uniform", "rectangle"])(
  "a %s width has exact derivatives, through S too",
  (radius_pd_type) => {
    const spheres = {
      type: "sphere@hardsphere",
      radius: 50,
      radius_pd: 0.15,
      radius_pd_type,
      volfraction: 0.2,
      structure_factor_mode: 1,
    };
    expect(slopeError(spheres, Q)).toBeLessThan(1e-6);
  },
);

test("a magnetic, jittered pattern has exact derivatives", () => {
  const rods = {
    type: "cylinder",
    radius: 20,
    theta: 40,
    phi: 10,
    theta_pd: 8,
    theta_pd_n: 5,
    sld_M0: 2,
    sld_mtheta: 50,
    up_frac_i: 0.3,
    up_theta: 70,
  };
  expect(slopeError(rods, { qx: [0.01, 0, -0.1], qy: [0.02, 0.03, 0.05] })).toBeLessThan(1e-6);
});

test("a long thin rod follows the closed form far beyond any fixed rule", () => {
  // 2·Si(x)/x − (sin(x/2)/(x/2))², with Si(x) = π/2 − cos x/x − sin x/x² at large x.
  const [length, q] = [1e5, [0.05, 0.5]];
  const volume = Math.PI * 1e-12 * length;
  const expected = q.map((each) => {
    const x = each * length;
    return (
      9e-4 *
      volume *
      ((2 * (Math.PI / 2 - Math.cos(x) / x - Math.sin(x) / x ** 2)) / x - (Math.sin(x / 2) / (x / 2)) ** 2)
    );
  });
  expect(worstRatio(simulated("cylinder", { radius: 1e-6, length, background: 0 }, { q }), expected)).toBeLessThan(
    1e-8,
  );
});

test("hard spheres reach their compressibility at q = 0", () => {
  const expected = (1 - 0.3) ** 4 / (1 + 2 * 0.3) ** 2;
  expect(
    worstRatio(simulated("hardsphere", { volfraction: 0.3 }, { q: [0, 1e-9] }), [expected, expected]),
  ).toBeLessThan(1e-12);
});

test.each([
  [{ type: "sphere", radius_pd: 0.1, radius_pd_typ: "schulz" }, /radius_pd_type/],
  [{ type: "cylinder", theta_pd: 1, theta_pd_type: "schulz" }, /must be one of gaussian, boltzmann/],
  [{ type: "sphere@sphere" }, /one form factor to one structure factor/],
  [{ type: "sphere+gaussian" }, /gaussian is none/],
  [{ type: "lorentz@hardsphere", structure_factor_mode: 1 }, /needs an amplitude/],
  [{ type: "sphere@hardsphere", radius_effective: { value: 50, min: 1 } }, /unless radius_effective_mode is 0/],
  [{ type: "core_multi_shell", n: { value: 2, max: 5 } }, /cannot be fitted/],
  [{ type: "cylinder", radius_pd: 0.1, radius_pd_n: 5000, length_pd: 0.1, length_pd_n: 5000 }, /the limit is 1000000/],
])("%j is refused", (component, message) => {
  expect(() => composeModel(checkRecipe({ model: { m: component } }).model)).toThrow(message);
});

test("the reference in the docs is current", () => {
  expect(readFileSync(new URL("../../docs/model-reference.md", import.meta.url), "utf8")).toBe(modelReference());
});
