import fc from "fast-check";
import { expect, test } from "vitest";
import { quantiles } from "../../../shared/numerics/quantiles.js";
import { describeColumn } from "../../../shared/numerics/statistics.js";

test("0..1000, shuffled and far from zero, has the moments of a discrete uniform distribution", () => {
  const offset = 1e12;
  const statistics = describeColumn(Float64Array.from({ length: 1001 }, (_, row) => offset + ((row * 500) % 1001)));
  expect(statistics).toMatchObject({ count: 1001, min: offset, max: offset + 1000, mad: 250 });
  expect([statistics.mean, statistics.median]).toEqual([offset + 500, offset + 500]);
  expect(statistics.sd).toBeCloseTo(Math.sqrt((1001 * 1002) / 12), 10);
  for (const [probability, value] of Object.entries(statistics.quantiles)) {
    expect(value).toBe(offset + 1000 * Number(probability));
  }
});

test("unknown values and excluded rows are left out, and what is undefined is null", () => {
  const column = Float64Array.of(NaN, 3, Infinity, 100);
  expect(describeColumn(column, Uint8Array.of(1, 1, 1, 0))).toMatchObject({ count: 1, mean: 3, sd: null, mad: 0 });
  expect(describeColumn(column, new Uint8Array(4))).toMatchObject({ count: 0, mean: null, quantiles: { 0.5: null } });
  expect(column).toEqual(Float64Array.of(NaN, 3, Infinity, 100));
});

test("a constant column has exactly no spread", () => {
  expect(describeColumn(new Float64Array(100_000).fill(0.1))).toMatchObject({ mean: 0.1, sd: 0, median: 0.1, mad: 0 });
});

test("quantiles interpolate as type 7", () => {
  expect(quantiles(Float64Array.of(4, 1, 3, 2), [0, 0.25, 0.5, 0.75, 1])).toEqual([1, 1.75, 2.5, 3.25, 4]);
});

test("selection agrees with sorting, ties included", () => {
  const columns = fc.array(fc.integer({ min: -20, max: 20 }), { minLength: 1, maxLength: 400, size: "max" });
  fc.assert(
    fc.property(columns, fc.integer({ min: 0, max: 64 }), (values, sixtyFourths) => {
      const sorted = values.toSorted((first, second) => first - second);
      const position = ((values.length - 1) * sixtyFourths) / 64;
      const share = position - Math.floor(position);
      const expected = (1 - share) * sorted[Math.floor(position)] + share * sorted[Math.ceil(position)];
      expect(quantiles(Float64Array.from(values), [sixtyFourths / 64])[0]).toBeCloseTo(expected, 12);
    }),
    { numRuns: 500 },
  );
});
