import { type Evaluation, type Kernel, type Routine, triangle } from "../kernels/kernel.js";

/** A Gaussian belief about one free parameter. */
export interface Prior {
  parameter: number;
  mean: number;
  sd: number;
}

/** −2·ln(prior), up to a constant, of the parameter vector that starts at `parameters[at]`. */
export function penaltyOf(priors: readonly Prior[], parameters: Float64Array, at = 0): number {
  let penalty = 0;
  for (const { parameter, mean, sd } of priors) penalty += ((parameters[at + parameter] - mean) / sd) ** 2;
  return penalty;
}

/** A kernel whose cost includes the priors, each as one more residual. `strengthOf` a spectrum multiplies their squares. */
export function withPriors(kernel: Kernel, priors: readonly Prior[], strengthOf: (spectrum: number) => number): Kernel {
  if (priors.length === 0) return kernel;
  const { freeCount, parameterCount } = kernel.model;
  const { resident } = kernel;
  const wrap = (inner: Evaluation): Evaluation => {
    let running: { routine: Routine; count: number } | undefined;
    return {
      get capacity() {
        return inner.capacity;
      },
      spectra: inner.spectra,
      parameters: inner.parameters,
      start(routine, count, checkpoint) {
        running = { routine, count };
        inner.start(routine, count, checkpoint);
      },
      wait() {
        const results = inner.wait();
        const { routine, count } = running ?? { routine: "curve", count: 0 };
        running = undefined;
        const stride = routine === "cost" ? 1 : triangle(freeCount + 1);
        for (let pair = 0; pair < count && routine !== "curve"; pair++) {
          const strength = strengthOf(inner.spectra[pair]);
          const [from, to] = [pair * parameterCount, pair * stride];
          results[to + stride - 1] += strength * penaltyOf(priors, inner.parameters, from);
          if (routine === "cost") continue;
          for (const { parameter: j, mean, sd } of priors) {
            results[to + triangle(j) + j] += strength / sd ** 2;
            results[to + triangle(freeCount) + j] += (strength * (inner.parameters[from + j] - mean)) / sd ** 2;
          }
        }
        return results;
      },
    };
  };
  return {
    device: kernel.device,
    model: kernel.model,
    evaluations: kernel.evaluations.map(wrap),
    resident: resident && {
      solve(batch, settings, checkpoint) {
        const { problem, problems } = batch;
        for (let at = 0; at < batch.count * problem.size; at += problem.size)
          problems[at + problem.priorStrength] = strengthOf(problems[at + problem.spectrum]);
        resident.solve(batch, { ...settings, priors }, checkpoint);
      },
      normalsOf: (fits) => resident.normalsOf(fits),
    },
    blockSize: (points) => kernel.blockSize(points),
    load: (spectra) => kernel.load(spectra),
    refine: kernel.refine?.bind(kernel),
    recoverFrom: (error) => kernel.recoverFrom(error),
    dispose: () => kernel.dispose(),
  };
}
