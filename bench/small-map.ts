import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { seededRandom } from "../shared/numerics/random.js";
import { writeNpy } from "./npy-file.js";

const POINTS = 40;
export const SMALL_MAP_RECIPE = {
  model: { peak: { type: "lorentzian", ampli: 100, x0: 20, fwhm: 6 }, bg: { type: "constant", c: 10 } },
};

/** Writes a square map of one Lorentzian on a constant as a float32 .npy, and returns the path of its recipe. */
export function writeSmallMap(scratch: string, side: number): string {
  writeNpy(join(scratch, "spectra.npy"), [side, side, POINTS], "<f4", lines(side));
  const recipe = join(scratch, "recipe.json");
  writeFileSync(recipe, JSON.stringify({ data: { path: "spectra.npy" }, ...SMALL_MAP_RECIPE }));
  return recipe;
}

/** The height and the position each have a gradient. */
function* lines(side: number): Iterable<Float64Array> {
  const random = seededRandom(1);
  const values = new Float64Array(side * POINTS);
  for (let line = 0; line < side; line++) {
    for (let at = 0; at < values.length; at++) {
      const offset = ((at % POINTS) - 19 - (2 * Math.floor(at / POINTS)) / side) / 3;
      values[at] = 10 + (90 + (20 * line) / side) / (1 + offset * offset) + 2 * random.normal();
    }
    yield values;
  }
}
