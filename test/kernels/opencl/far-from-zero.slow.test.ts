import { describe, test } from "vitest";
import { CASES, expectSciPysFit } from "../../solvers/ill-conditioned/cases.js";
import { hasOpenCl } from "./device.js";

// OpenCL compiles slowly, and these share one model.
const CHOSEN = CASES.filter(
  ({ name, kind, noise }) =>
    process.env.FITMILL_ALL_CASES || (/parabola/.test(name) && kind === "built in" && noise !== "poisson"),
);

describe.skipIf(!hasOpenCl)("a narrow window far from x = 0, on OpenCL", () => {
  test.each(CHOSEN)("$name, $kind, $noise: SciPy's values and errors", (each) => expectSciPysFit(each, "opencl"));
});
