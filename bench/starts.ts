// How often a fit with no starts reaches the minimum that SciPy finds from the truth.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { createFitter } from "../engine/fitter.js";
import { checkRecipe } from "../shared/recipe/recipe-check.js";
import { output, pythonWith } from "./peers.js";
import { projectPath } from "./project-path.js";
import { FAMILIES, type FamilyName, familyModel, generateFamily } from "./start-families.js";

const SPECTRA = 200;
const TYPES = ["gaussian", "lorentzian", "pseudovoigt"] as const;
/** In units of the noise's variance. */
const SAME_MINIMUM = 0.01;

export function fromNoStarts(scratch: string, python = pythonWith("bench/requirements.txt")): void {
  const sets = (Object.keys(FAMILIES) as FamilyName[]).flatMap((name, i) =>
    TYPES.map((type, k) => ({ name, type, samples: generateFamily(name, type, SPECTRA, 5000 + 10 * i + k) })),
  );
  const file = join(scratch, "families.json");
  const written = sets.map(({ name, type, samples }) => ({
    type,
    degree: familyModel(name, type).bg.degree ?? 1,
    samples: samples.map(({ batch, ...truth }) => ({ ...truth, x: Array.from(batch.axes.x), y: Array.from(batch.y) })),
  }));
  writeFileSync(file, JSON.stringify(written));
  const minima: number[][] = JSON.parse(output(python, [projectPath("bench/peers/from-truth.py"), file]));

  console.log(`Of ${SPECTRA} fits with no starts, those that converge at SciPy's minimum or below it:`);
  sets.forEach(({ name, type, samples }, i) => {
    const fitter = createFitter(checkRecipe({ model: familyModel(name, type) }), "auto");
    const columns = fitter.fit(
      samples.map(({ batch }) => batch),
      () => {},
    );
    fitter.dispose();
    const reached = samples.filter(
      ({ noise }, row) =>
        columns.get("status")?.[row] === "converged" &&
        Number(columns.get("chi2")?.[row]) <= minima[i][row] + SAME_MINIMUM * noise ** 2,
    );
    console.log(`  ${name}, ${type}: ${reached.length}`);
  });
}
