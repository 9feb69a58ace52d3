import { evaluate, type Pair } from "../kernels/evaluate.js";
import type { Kernel } from "../kernels/kernel.js";
import type { PackedSpectra } from "../kernels/packed-spectra.js";

/** One spectrum's part of some work. It yields requests, and finds them answered when it goes on. */
export type Asking<Request, Result = void> = Generator<readonly Request[], Result, void>;

/** Long work. It yields wherever its stored state would let it be taken up again. */
export type Steps<Result = void> = Generator<void, Result, void>;

/** A place whose cost is wanted. Where the model is not finite, that is infinite. */
export interface Trial extends Pair {
  cost: number;
}

/** Runs them all to their ends, answering their requests together. None can tell which others there are. */
export function* inLockStep<Request>(
  askers: readonly Asking<Request>[],
  answer: (requests: readonly Request[]) => void,
): Steps {
  for (let open = askers; ; ) {
    const requests: Request[] = [];
    open = open.filter((asker) => {
      const { done, value } = asker.next();
      if (!done) for (const request of value) requests.push(request);
      return !done;
    });
    if (open.length === 0) return;
    answer(requests);
    yield;
  }
}

export function finish<Result>(steps: Steps<Result>): Result {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

export function costTrials(
  kernel: Kernel,
  spectra: PackedSpectra,
  trials: readonly Trial[],
  checkpoint: () => void,
): void {
  evaluate(kernel, spectra, "cost", trials, takeCost, checkpoint);
}

function takeCost(trial: Trial, costs: Float64Array, at: number): void {
  trial.cost = Number.isNaN(costs[at]) ? Infinity : costs[at];
}

export function trialAt(spectrum: number, parameters: Float64Array): Trial {
  return { spectrum, parameters: parameters.slice(), cost: Infinity };
}
