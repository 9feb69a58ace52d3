// Long columns, worked on four at a time: a pass over one alone waits on its own sum and on memory.
import { addTimes, dot, lengthOf } from "./gram-schmidt.js";

/** In one allocation, which costs more than a pass over a vector does. */
export function vectors(count: number, length: number): Float64Array[] {
  const all = new Float64Array(count * length);
  return Array.from({ length: count }, (_, k) => all.subarray(k * length, (k + 1) * length));
}

/** Over the length of `factors`. */
export function multiply(values: Float64Array, factors: Float64Array, scale: number, products: Float64Array): void {
  for (let i = 0; i < factors.length; i++) products[i] = values[i] * factors[i] * scale;
}

export function addSquares(values: Float64Array, sums: Float64Array): void {
  for (let i = 0; i < sums.length; i++) sums[i] += values[i] * values[i];
}

/** Adds to `sums` the products of a vector with the first `count` columns. */
export function addDots(
  vector: Float64Array,
  columns: readonly Float64Array[],
  count: number,
  sums: Float64Array,
): void {
  let k = 0;
  for (; k + 4 <= count; k += 4) {
    const [a, b, c, d] = columns.slice(k, k + 4);
    let withA = 0;
    let withB = 0;
    let withC = 0;
    let withD = 0;
    for (let i = 0; i < vector.length; i++) {
      const value = vector[i];
      withA += value * a[i];
      withB += value * b[i];
      withC += value * c[i];
      withD += value * d[i];
    }
    sums[k] += withA;
    sums[k + 1] += withB;
    sums[k + 2] += withC;
    sums[k + 3] += withD;
  }
  for (; k < count; k++) sums[k] += dot(vector, columns[k]);
}

/** Takes from a vector these multiples of the first `count` columns. */
function subtract(vector: Float64Array, columns: readonly Float64Array[], count: number, parts: Float64Array): void {
  let k = 0;
  for (; k + 4 <= count; k += 4) {
    const [a, b, c, d] = columns.slice(k, k + 4);
    const ofA = parts[k];
    const ofB = parts[k + 1];
    const ofC = parts[k + 2];
    const ofD = parts[k + 3];
    for (let i = 0; i < vector.length; i++) vector[i] -= ofA * a[i] + ofB * b[i] + (ofC * c[i] + ofD * d[i]);
  }
  for (; k < count; k++) addTimes(-parts[k], columns[k], vector);
}

/** A column that shrinks below this fraction has lost two digits, and is cleared of the others once more. */
const CANCELLED = 1e-2;

/** In place, by the classical Gram-Schmidt method. A column of zeros stays. */
export function orthonormalise(columns: readonly Float64Array[]): void {
  const parts = new Float64Array(columns.length);
  columns.forEach((column, k) => {
    let length = lengthOf(column);
    for (let pass = 0, before = Infinity; pass < 2 && length < CANCELLED * before; pass++) {
      addDots(column, columns, k, parts.fill(0));
      subtract(column, columns, k, parts);
      [before, length] = [length, lengthOf(column)];
    }
    if (length > 0) for (let i = 0; i < column.length; i++) column[i] /= length;
  });
}
