import { expect, it } from "vitest";
import { runningMedian } from "../../../engine/prepare/filters.js";
import { noiseDeviation } from "../../../engine/prepare/noise.js";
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

it("measures noise by the exact median of the second differences, however they are spread", () => {
  const random = seededRandom(16);
  const draws = [
    () => random.normal(),
    () => Math.round(random.uniform(0, 5)),
    () => Math.exp(8 * random.normal()),
    () => 1e-310 * random.uniform(0, 1),
  ];
  for (let trial = 0; trial < 200; trial++) {
    const y = Float64Array.from({ length: 3 + trial }, draws[trial % draws.length]);
    const sizes = y.slice(2).map((value, i) => Math.abs(y[i] - 2 * y[i + 1] + value));
    sizes.sort();
    const median = (sizes[trial >> 1] + sizes[(trial + 1) >> 1]) / 2;
    expect((noiseDeviation(y) * 0.6744897501960817 * Math.sqrt(6)) / median).toBeCloseTo(1, 10);
  }
});
