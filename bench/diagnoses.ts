// Whether each kind of noise is named and mended, and how often a right fit is diagnosed.
import { diagnoseFits } from "../activities/aggregate/row-diagnoser.js";
import { createFitter } from "../engine/fitter.js";
import type { Diagnosis } from "../shared/protocol/diagnoses.js";
import { checkRecipe } from "../shared/recipe/recipe-check.js";
import { coverageOf, fitAndDiagnose, LINE_MODEL, lorentzian, mended, NOISES, noisyBatch, X } from "./noisy-lines.js";

const SPECTRA = 500;
const plain = { model: LINE_MODEL };
const CASES = [
  { name: "White", ampli: 100, floor: 20, noise: NOISES.white, recipe: plain },
  { name: "Smoothed", ampli: 100, floor: 20, noise: NOISES.smoothed, recipe: plain },
  {
    name: "Resampled",
    ampli: 100,
    floor: 20,
    noise: NOISES.resampled,
    recipe: { ...plain, prepare: { noise: "estimate" } },
  },
  { name: "Poisson, bright", ampli: 2000, floor: 5, noise: NOISES.counts, recipe: plain },
  { name: "Poisson, faint", ampli: 10, floor: 0.5, noise: NOISES.counts, recipe: plain },
  {
    name: "Poisson, noise: poisson",
    ampli: 30,
    floor: 3,
    noise: NOISES.counts,
    recipe: { ...plain, prepare: { noise: "poisson" } },
  },
  { name: "Poisson with gain", ampli: 2000, floor: 20, noise: NOISES.amplified, recipe: plain },
  {
    name: "arPLS",
    ampli: 100,
    floor: 20,
    slope: 0.1,
    noise: NOISES.white,
    recipe: { prepare: { baseline: "arpls" }, model: { p: LINE_MODEL.p } },
  },
];
/** The runs of each number of spectra. */
const CLEAN_RUNS = new Map([
  [1, 300],
  [3, 100],
  [10, 50],
  [100, 10],
  [10_000, 1],
]);
const CLEAN_CASES = [
  { name: "White noise", clean: lorentzian(100, 20), noise: NOISES.white, fit: {} },
  { name: "Counts, 100 on 10", clean: lorentzian(100, 10), noise: NOISES.counts, fit: { loss: "poisson" } },
  { name: "Counts, 10 on 0.5", clean: lorentzian(10, 0.5), noise: NOISES.counts, fit: { loss: "poisson" } },
];

function kindsOf(found: readonly Diagnosis[]): string {
  return found.map(({ kind }) => kind).join(", ") || "none";
}

export function diagnoses(): void {
  console.log(`Per cent of ${SPECTRA} 95% intervals that hold the position, width and height:`);
  for (const { name, ampli, floor, slope = 0, noise, recipe } of CASES) {
    const clean = lorentzian(ampli, floor).map((value, i) => value + slope * (X[i] - X[0]));
    const batch = noisyBatch(clean, noise, SPECTRA);
    const before = fitAndDiagnose(recipe, batch, "auto");
    const after = fitAndDiagnose(mended(recipe, before.diagnoses), batch, "auto");
    const [was, is] = [before, after].map(({ columns }) =>
      coverageOf(columns, ampli)
        .map((rate) => rate.toFixed(1))
        .join(", "),
    );
    const change = JSON.stringify(Object.assign({}, ...before.diagnoses.map((each) => each.change)));
    console.log(`  ${name}: ${was}; ${kindsOf(before.diagnoses)}; ${change}; then ${is}; ${kindsOf(after.diagnoses)}`);
  }

  console.log("Right fits that get a diagnosis:");
  for (const { name, clean, noise, fit } of CLEAN_CASES) {
    const recipe = checkRecipe({ ...plain, fit });
    const fitter = createFitter(recipe, "auto");
    const rates = [...CLEAN_RUNS].map(([spectra, runs]) => {
      const alarms = Array.from({ length: runs }, (_, run) => {
        const batches = [noisyBatch(clean, noise, spectra, 1000 * spectra + run)];
        return diagnoseFits(
          recipe,
          batches,
          fitter.fit(batches, () => {}),
        );
      }).filter((found) => found.length > 0);
      return `${alarms.length} of ${runs} runs of ${spectra}${alarms.length > 0 ? ` (${kindsOf(alarms.flat())})` : ""}`;
    });
    console.log(`  ${name}: ${rates.join("; ")}`);
  }
}
