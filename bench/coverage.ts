// How often each kind of interval holds the truth, for a weak line in few counts.
import { createFitter } from "../engine/fitter.js";
import { seededRandom } from "../shared/numerics/random.js";
import { checkRecipe } from "../shared/recipe/recipe-check.js";
import { counted } from "./noisy-lines.js";

const SPECTRA = 500;
const POINTS = 100;
const TRUTH = { line_ampli: 10, line_x0: 50, line_fwhm: 15, bg_c: 2 };
const MODEL = {
  line: { type: "gaussian", ampli: { value: 12, min: 0 }, x0: 48, fwhm: 12 },
  bg: { type: "constant", c: { value: 3, min: 0 } },
};

export function coverage(): void {
  const random = seededRandom(0);
  const x = Float64Array.from({ length: POINTS }, (_, i) => i);
  const clean = x.map(
    (at) => TRUTH.bg_c + TRUTH.line_ampli * 2 ** (-4 * ((at - TRUTH.line_x0) / TRUTH.line_fwhm) ** 2),
  );
  const y = Float64Array.from({ length: SPECTRA * POINTS }, (_, i) => counted(clean[i % POINTS], random));
  const fitter = createFitter(
    checkRecipe({ model: MODEL, fit: { loss: "poisson", profile: true, mcmc: true } }),
    "auto",
  );
  const columns = fitter.fit([{ count: SPECTRA, points: POINTS, axes: { x }, y, variables: {} }], () => {});

  console.log(`Per cent of ${SPECTRA} intervals that hold ${Object.keys(TRUTH).join(", ")}:`);
  for (const kind of ["profile", "mcmc"]) {
    for (const level of [68, 95]) {
      const rates = Object.entries(TRUTH).map(([name, truth]) => {
        const [low, high] = ["low", "high"].map((end) => columns.get(`${name}_${kind}_${end}${level}`) as Float64Array);
        return ((100 * low.filter((end, row) => end <= truth && truth <= high[row]).length) / SPECTRA).toFixed(1);
      });
      const error = Math.sqrt((level * (100 - level)) / SPECTRA).toFixed(1);
      console.log(`  ${kind}, ${level}% (± ${error}): ${rates.join(", ")}`);
    }
  }
  const warnings = (columns.get("mcmc_warning") as (string | null)[]).filter(Boolean);
  console.log(`${warnings.length} chains did not converge.`);
}
