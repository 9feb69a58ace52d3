import { expect, it } from "vitest";
import { SmallSample } from "../../models/small-sample.js";
import { seededRandom } from "../../shared/numerics/random.js";

it("gives the median of a sort, for odd and even counts and among ties", () => {
  const random = seededRandom(15);
  const sample = new SmallSample(63);
  for (let trial = 0; trial < 300; trial++) {
    const count = 1 + (trial % 63);
    const values = Float64Array.from({ length: count }, () => Math.round(random.uniform(1, 1 + trial)));
    for (const value of values) sample.add(value);
    values.sort();
    expect(sample.takeMedian()).toBe((values[(count - 1) >> 1] + values[count >> 1]) / 2);
  }
});
