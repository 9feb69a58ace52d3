import { describeColumn } from "../shared/numerics/statistics.js";
import type { Recovery } from "../shared/protocol/run.js";

/** How well fits recover a known value, over the rows where `included` is not 0. A fit with no error covers nothing. */
export function describeRecovery(
  truth: number,
  values: Float64Array,
  errors: Float64Array,
  included: Uint8Array,
): Recovery {
  const { count, mean, sd } = describeColumn(values, included);
  const coverage = (sigmas: number): number | null =>
    count === 0
      ? null
      : values.filter((value, row) => included[row] && Math.abs(value - truth) <= sigmas * errors[row]).length / count;
  return {
    truth,
    bias: mean === null ? null : mean - truth,
    bias_err: sd === null ? null : sd / Math.sqrt(count),
    spread: sd,
    mean_error: describeColumn(errors, included).mean,
    coverage_1: coverage(1),
    coverage_2: coverage(2),
  };
}
