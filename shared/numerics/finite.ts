/** A sum is finite only if all its terms are, and costs less than looking at each. */
export function isAllFinite(y: Float64Array): boolean {
  let sum = 0;
  let i = 0;
  for (; i + 3 < y.length; i += 4) sum += y[i] + y[(i + 1) | 0] + (y[(i + 2) | 0] + y[(i + 3) | 0]);
  for (; i < y.length; i++) sum += y[i];
  return Number.isFinite(sum) || y.every(Number.isFinite);
}
