import { cText } from "../c-text.js";
import type { BatchShape } from "../fit-batch.js";

/** The step's C for one size of problem. `space` is the address space of a fit's memory. */
export function stepSource({ freeCount, parameterCount, quantityCount }: BatchShape, space: "" | "global"): string {
  return `#define FREE ${freeCount}
#define PARAMETERS ${parameterCount}
#define QUANTITIES ${quantityCount}
#define STEP_SPACE ${space}
${cText("step/step.h", "step/cholesky.c", "step/trust-region.c", "step/step.c", "step/priors.c", "step/outcome.c")}`;
}
