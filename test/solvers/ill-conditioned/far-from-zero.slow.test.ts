import { expect, test } from "vitest";
import { fitRows, readBatches } from "../../engine/fitting.js";
import { hasReferenceData, referenceData } from "../../reference-data.js";
import { CASES, expectSciPysFit, PEAK } from "./cases.js";

// Each model is compiled once for chi-square and once for the Poisson loss, so only some take the second.
const NATIVE = CASES.filter(
  ({ name, kind, noise }) => noise !== "poisson" || (/parabola/.test(name) && kind !== "typed"),
);

test.each(NATIVE)("$name, $kind, $noise: SciPy's values and errors on the native kernel", (each) =>
  expectSciPysFit(each, "cpu"),
);

const fitCase = async (path: string, model) =>
  fitRows({ model }, await readBatches(referenceData("cases/fitting", path)), "cpu")[0];

test.skipIf(!hasReferenceData)(
  "a line in Unix time has the slope and error of numpy.polyfit with x centred",
  async () => {
    const row = await fitCase("line-in-unix-time/data.csv", { l: { type: "linear" } });
    expect(row.l_slope).toBeCloseTo(0.0033406, 7);
    expect(row.l_slope_err).toBeCloseTo(0.0000208, 7);
  },
);

test.skipIf(!hasReferenceData).each([
  ["data.csv", 1],
  ["narrow.csv", 0.25],
])("the area on a parabola in %s has SciPy's error with x centred", async (file, width) => {
  const row = await fitCase(`parabola-far-from-zero/${file}`, { p: PEAK, b: { type: "parabolic" } });
  expect(row).toMatchObject({ status: "converged", reason: expect.not.stringMatching(/not determined/) });
  expect(row.p_area_err / width).toBeCloseTo(1.351, 3);
});
