import { cText } from "../c-text.js";
import type { BatchShape } from "../fit-batch.js";

/**
 * The step's C for one size of problem. `space` is the address space of a fit's memory. `cholesky` is the file that
 * factors and inverts.
 */
export function stepSource(
  { freeCount, parameterCount, quantityCount }: BatchShape,
  space: "" | "global",
  cholesky = "step/cholesky.c",
): string {
  const files = ["substitution.c", "trust-region.c", "step.c", "priors.c", "outcome.c"];
  return `#define FREE ${freeCount}
#define PARAMETERS ${parameterCount}
#define QUANTITIES ${quantityCount}
#define STEP_SPACE ${space}
${cText("step/step.h", cholesky, ...files.map((file) => `step/${file}`))}`;
}
