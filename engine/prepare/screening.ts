import type { ComposedModel } from "../../models/compose.js";
import type { Points } from "./points.js";

/** This many neighbours at the very same maximum are a detector's ceiling, unless the counts are few. */
const CLIPPED_RUN = 4;
const FEW_COUNTS = 100;

/** Why a spectrum, as it was read, cannot be fitted, if it cannot. */
export function reasonToSkip({ y, weight }: Points, inRange: number, model: ComposedModel): string | undefined {
  if (inRange === 0) return "no point lies in the range";
  if (y.length === 0) return weight ? "no point has both a finite value and a positive sigma" : "no value is finite";
  if (model.axisCount > 0 && y.length > 1 && y[1] === y[0] && y.every((value) => value === y[0])) {
    return y[0] === 0 ? "dead: every value is 0" : `dead or saturated: every value is ${y[0]}`;
  }
  return undefined;
}

/** Whether `CLIPPED_RUN` neighbours are equal anywhere. Most spectra have none, even of counts. */
function hasLevelRun(y: Float64Array): boolean {
  // Every run of that length holds one of these pairs.
  for (let pair = 1; pair < y.length; pair += CLIPPED_RUN - 1) {
    if (y[pair] !== y[pair - 1]) continue;
    let first = pair - 1;
    while (first > 0 && y[first - 1] === y[pair]) first--;
    let end = pair + 1;
    while (end < y.length && y[end] === y[pair]) end++;
    if (end - first >= CLIPPED_RUN) return true;
  }
  return false;
}

/** A warning if the spectrum's top looks cut off, which biases heights and widths. */
export function saturationWarning(y: Float64Array): string | undefined {
  if (!hasLevelRun(y)) return undefined;
  let highest = -Infinity;
  let run = 0;
  let longest = 0;
  for (let i = 0; i < y.length; i++) {
    if (y[i] > highest) {
      highest = y[i];
      longest = run = 0;
    }
    run = y[i] === highest ? run + 1 : 0;
    if (run > longest) longest = run;
  }
  if (longest < CLIPPED_RUN) return undefined;
  const isCoarse = y.every((value) => Number.isInteger(value) && highest - value < FEW_COUNTS);
  if (isCoarse) return undefined;
  return `saturated? ${y.filter((value) => value === highest).length} points are at the maximum, ${highest}`;
}
