import { copy } from "../shared/numerics/copy.js";
import { type Evaluation, type Kernel, type Routine, resultStride } from "./kernel.js";
import type { PackedSpectra } from "./packed-spectra.js";

/** One request to a kernel. */
export interface Pair {
  readonly spectrum: number;
  readonly parameters: Float64Array;
}

/**
 * Runs a routine on any number of pairs and hands each result, which starts at `results[at]`, to `receive` in order.
 * If that returns true, the pair goes to the back of the line to be evaluated again. While `receive` works through one
 * evaluation, a device that has several is computing the next. `checkpoint` runs between them, and may throw to cancel.
 */
export function evaluate<Request extends Pair>(
  kernel: Kernel,
  spectra: PackedSpectra,
  routine: Routine,
  pairs: readonly Request[],
  receive: (pair: Request, results: Float64Array, at: number) => unknown,
  checkpoint?: () => void,
): void {
  const { evaluations, model } = kernel;
  const stride = resultStride(routine, model, spectra);
  const width = Math.min(evaluations[0].capacity, Math.ceil(pairs.length / evaluations.length));
  // A ring, in which the pairs from `received` to `started` are being evaluated and those from there to `end` wait.
  const line = pairs.slice();
  let [received, started, end] = [0, 0, line.length];
  const counts = evaluations.map(() => 0);

  const start = (evaluation: Evaluation, turn: number): void => {
    counts[turn] = Math.min(width, end - started);
    for (let i = 0; i < counts[turn]; i++) {
      const pair = line[started++ % line.length];
      evaluation.spectra[i] = pair.spectrum;
      copy(pair.parameters, evaluation.parameters, i * model.parameterCount);
    }
    if (counts[turn] > 0) evaluation.start(routine, counts[turn], checkpoint);
  };

  evaluations.forEach(start);
  for (let turn = 0; received < end; turn = (turn + 1) % evaluations.length) {
    checkpoint?.();
    const results = evaluations[turn].wait();
    for (let i = 0; i < counts[turn]; i++) {
      const pair = line[received++ % line.length];
      if (receive(pair, results, i * stride) === true) line[end++ % line.length] = pair;
    }
    start(evaluations[turn], turn);
  }
}
