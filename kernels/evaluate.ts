import { type Evaluation, type Kernel, type Routine, resultStride } from "./kernel.js";
import type { PackedSpectra } from "./packed-spectra.js";

/** One request to a kernel. */
export interface Pair {
  readonly spectrum: number;
  readonly parameters: Float64Array;
}

/**
 * Runs a routine on any number of pairs and hands each result, which starts at `results[at]`, to `receive` in order.
 * While `receive` works through one evaluation, a device that has several is computing the next.
 */
export function evaluate<Request extends Pair>(
  kernel: Kernel,
  spectra: PackedSpectra,
  routine: Routine,
  pairs: readonly Request[],
  receive: (pair: Request, results: Float64Array, at: number) => void,
): void {
  const { evaluations, model } = kernel;
  const stride = resultStride(routine, model, spectra);
  const width = Math.min(evaluations[0].capacity, Math.ceil(pairs.length / evaluations.length));
  const launches = pairs.length === 0 ? 0 : Math.ceil(pairs.length / width);
  const evaluationOf = (launch: number): Evaluation => evaluations[launch % evaluations.length];
  const sizeOf = (launch: number): number => Math.min(width, pairs.length - launch * width);

  const start = (launch: number): void => {
    if (launch >= launches) return;
    const evaluation = evaluationOf(launch);
    for (let i = 0; i < sizeOf(launch); i++) {
      const pair = pairs[launch * width + i];
      evaluation.spectra[i] = pair.spectrum;
      evaluation.parameters.set(pair.parameters, i * model.parameterCount);
    }
    evaluation.start(routine, sizeOf(launch));
  };

  for (let launch = 0; launch < evaluations.length; launch++) start(launch);
  for (let launch = 0; launch < launches; launch++) {
    const results = evaluationOf(launch).wait();
    for (let i = 0; i < sizeOf(launch); i++) receive(pairs[launch * width + i], results, i * stride);
    start(launch + evaluations.length);
  }
}
