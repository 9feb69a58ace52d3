import { expect, it } from "vitest";
import { runningMedian } from "../../../engine/prepare/filters.js";
import { seededRandom } from "../../../shared/numerics/random.js";

it("gives the median of each window, among ties and with a window wider than the spectrum", () => {
  const random = seededRandom(15);
  for (let trial = 0; trial < 200; trial++) {
    const [count, reach] = [1 + (trial % 23), trial % 14];
    const values = Float64Array.from({ length: count }, () => Math.round(random.uniform(1, 9)));
    const at = (i: number): number => values[Math.min(count - 1, Math.max(0, i))];
    const expected = values.map(
      (_, i) => Float64Array.from({ length: 2 * reach + 1 }, (_, k) => at(i + k - reach)).sort()[reach],
    );
    expect(runningMedian(values, reach)).toEqual(expected);
  }
});
