import { expect, it } from "vitest";
import { findSummits } from "../../models/summits.js";
import { seededRandom } from "../../shared/numerics/random.js";

/** By the definition: walk each way to higher ground or the end. Of equal points, the left one is higher. */
function prominenceAt(values: number[], index: number): number {
  let [left, right] = [index, index];
  while (left > 0 && values[left - 1] < values[index]) left--;
  while (right + 1 < values.length && values[right + 1] <= values[index]) right++;
  const saddles = [values.slice(left, index + 1), values.slice(index, right + 1)].map((side) => Math.min(...side));
  return values[index] - Math.max(...saddles);
}

it("finds the summits and prominences of the definition, in noise, in walks and among ties", () => {
  const random = seededRandom(15);
  let found = 0;
  for (let trial = 0; trial < 600; trial++) {
    const [sign, least, memory] = [trial % 2 ? 1 : -1, trial % 5, trial % 3 ? 1 : 0];
    let level = 0;
    const values = Float64Array.from({ length: 1 + (trial % 47) }, () => {
      level = memory * level + Math.round(2 * random.normal());
      return level;
    });
    const upright = Array.from(values, (value) => sign * value);
    const expected = upright
      .map((_, index) => ({ index, prominence: prominenceAt(upright, index) }))
      .filter(({ prominence }) => prominence > least)
      .sort((a, b) => b.prominence - a.prominence);
    expect(findSummits(values, sign, least)).toEqual(expected);
    found += expected.length;
  }
  expect(found).toBeGreaterThan(1000);
});
