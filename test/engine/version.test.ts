// The digests say nothing of whether the rows are right, only that they are the ones that this version stands for.
import { expect, test } from "vitest";
import { ENGINE_VERSION } from "../../engine/version.js";
import { kernelSource } from "../../library/kernel-source.js";
import { contentId } from "../../shared/numerics/digest.js";
import { counted, PEAK, peaks } from "../solvers/simulated.js";
import { fitRows } from "./fitting.js";

/** Never change the line of a released version. */
const DIGESTS = {
  4: { rows: "cee693f74986966cf9d8438856b1a25f", native: "607e317968e2564a4d5f771aaf233ef5" },
};
const ADVICE = "Fits have changed: raise ENGINE_VERSION, and add a line for it to DIGESTS";

const WHITE = peaks(4, 80, (clean, random) => clean + 0.3 * random.normal());
const COUNTS = peaks(4, 80, counted);
const NO_STARTS = { p: { type: "pseudovoigt" }, q: { type: "lorentzian" }, b: { type: "linear" } };
const SPHERE = { s: { type: "sphere", radius: { value: 0.03, min: 0 }, radius_pd: { fixed: 0.1 } } };
const RECIPES = [
  [{ model: PEAK }, WHITE],
  [{ model: NO_STARTS }, WHITE],
  [{ model: { p: { type: "voigt" } }, prepare: { baseline: "arpls", spikes: true, noise: "estimate" } }, WHITE],
  [{ model: { ...PEAK, b: { type: "constant", c: { value: 3, min: 2.5, prior: { mean: 2, sd: 1 } } } } }, WHITE],
  [{ model: PEAK, fit: { loss: "poisson", profile: ["p.x0"], significance: ["p"] } }, COUNTS],
  [{ model: PEAK, fit: { loss: "soft_l1", method: "nelder-mead" } }, WHITE],
  [{ model: PEAK, fit: { loss: "log_error", multistart: 3 } }, WHITE],
  [{ model: PEAK, fit: { method: "cmaes", cmaes: { generations: 5, restarts: 0 }, mcmc: { steps: 20 } } }, WHITE],
  [{ model: SPHERE, fit: { max_iterations: 3 } }, WHITE],
] as const;

test("the rows of JavaScript kernels are those of this engine version", () => {
  const rows = RECIPES.map(([recipe, batch]) => fitRows(recipe, [batch], "js"));
  // Releases of Node.js may differ in the last bit of a power.
  const text = JSON.stringify(rows, (_, value) => (typeof value === "number" ? value.toPrecision(8) : value));
  expect(contentId(text), ADVICE).toBe(DIGESTS[ENGINE_VERSION]?.rows);
});

// Native rows differ in their last digits between processors and compilers, so the code stands in for them.
test("the native code is that of this engine version", () => {
  const code = ["pseudovoigt", "voigt"].map((type) => kernelSource(type, "c").replace(/\/\*.*?\*\/|\s/gs, ""));
  expect(contentId(code.join()), ADVICE).toBe(DIGESTS[ENGINE_VERSION]?.native);
});
