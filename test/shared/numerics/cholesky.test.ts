import { describe, expect, test } from "vitest";
import { factor, solveLower, solveUpper } from "../../../shared/numerics/cholesky.js";

function lowerTriangle(size: number, entry: (i: number, j: number) => number): Float64Array {
  const rows = Array.from({ length: size }, (_, i) => Array.from({ length: i + 1 }, (_, j) => entry(i, j)));
  return Float64Array.from(rows.flat());
}

function choose(n: number, k: number): number {
  return k === 0 ? 1 : (choose(n - 1, k - 1) * n) / k;
}

// Pascal's matrix C(i+j, j) has the factor C(i, j). Scaling row and column i by 2ⁱ keeps every operation exact.
const pascal = (i: number, j: number): number => 2 ** (i + j) * choose(i + j, j);
const pascalFactor = (i: number, j: number): number => (j > i ? 0 : 2 ** i * choose(i, j));

// These sizes leave every remainder of the loops over two columns and four rows.
describe.each([1, 2, 3, 4, 5, 6, 7, 8, 9, 12])("Pascal's matrix of size %d", (size) => {
  const wanted = Float64Array.from({ length: size }, (_, i) => (i % 2 ? -i : i + 1));
  const times = (entry: (i: number, j: number) => number): Float64Array =>
    wanted.map((_, i) => wanted.reduce((sum, value, j) => sum + entry(i, j) * value, 0));
  const factored = lowerTriangle(size, (i, j) => (i === j ? 1 / pascalFactor(i, i) : pascalFactor(i, j)));

  test("has the binomial coefficients as its factor", () => {
    const matrix = lowerTriangle(size, pascal);
    expect(factor(matrix, size)).toBe(true);
    expect(matrix).toEqual(factored);
  });

  test("each triangle is solved", () => {
    const [lower, upper] = [times(pascalFactor), times((i, j) => pascalFactor(j, i))];
    expect(solveLower(factored, size, lower)).toBe(wanted.reduce((sum, value) => sum + value * value, 0));
    solveUpper(factored, size, upper);
    expect(lower).toEqual(wanted);
    expect(upper).toEqual(wanted);
  });

  test("a further row is solved along the way", () => {
    const matrix = Float64Array.of(...lowerTriangle(size, pascal), ...times(pascalFactor), 0);
    factor(matrix, size, size + 1);
    expect(matrix.slice(factored.length, -1)).toEqual(wanted);
  });

  test("a pivot that is zero, negative or NaN is refused in any row", () => {
    for (let row = 0; row < size; row++) {
      for (const pivots of [1, 2, NaN]) {
        const matrix = lowerTriangle(size, (i, j) => pascal(i, j) - (i === row && j === row ? pivots * 4 ** row : 0));
        expect(factor(matrix, size), `row ${row}, less ${pivots} pivots`).toBe(false);
      }
    }
  });
});
