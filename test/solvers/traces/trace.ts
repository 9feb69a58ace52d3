// A trace is all that went into and came out of one descent. It holds the normal equations of every trial point, so a
// port of the step can be held to it with no kernel, and the formula and data, so any kernel can run it as a whole.
import { evaluate } from "../../../kernels/evaluate.js";
import { triangle } from "../../../kernels/kernel.js";
import { PackedSpectra } from "../../../kernels/packed-spectra.js";
import { selectKernel } from "../../../kernels/select.js";
import { composeModel } from "../../../models/compose.js";
import { Descent, type Metric, Workspace } from "../../../solvers/descent.js";
import { Fit, type Termination } from "../../../solvers/fit.js";

/** Unweighted least squares. A bound that is left out is infinite. */
export interface TracedProblem {
  name: string;
  formula: string;
  parameters: Record<string, { value: number; min?: number; max?: number }>;
  x: number[];
  y: number[];
  metric: Metric;
  tolerance: number;
  maxIterations: number;
}

export interface TracedStep {
  trial: number[];
  /** The lower triangle of [J r]ᵀ[J r] at `trial`, with null for what is not finite. */
  normal: (number | null)[];
  verdict: "accepted" | "rejected";
  /** Δ and λ once the next trial point has been chosen. */
  radius: number;
  damping: number;
}

export interface Trace {
  steps: TracedStep[];
  /** The end of the last step, if the solver asked for the cost there. */
  closing: { trial: number[]; cost: number } | null;
  end: { termination: Termination; parameters: number[]; cost: number | null; iterations: number };
}

/** Where a descent gets its numbers from. */
export interface Evaluator {
  normal(trial: Float64Array): Float64Array;
  cost(trial: Float64Array): number;
}

export const TRACES_FILE = new URL("traces.json", import.meta.url);

export function modelOf({ formula, parameters }: TracedProblem): ReturnType<typeof composeModel> {
  const model = composeModel({ f: { formula, ...parameters } });
  const order = model.parameters.map(({ name }) => name).join();
  if (order !== Object.keys(parameters).join()) throw new Error(`List the parameters of ${formula} as ${order}.`);
  return model;
}

export function packed({ x, y }: TracedProblem): PackedSpectra {
  const spectra = new PackedSpectra();
  spectra.add([Float64Array.from(x)], y);
  return spectra;
}

export function kernelEvaluator(problem: TracedProblem): Evaluator {
  const { kernel } = selectKernel(modelOf(problem), "js", "double");
  const spectra = packed(problem);
  kernel.load(spectra);
  const run = (routine: "normal" | "cost", parameters: Float64Array, length: number): Float64Array => {
    const result = new Float64Array(length);
    evaluate(kernel, spectra, routine, [{ spectrum: 0, parameters }], (_, results, at) => {
      result.set(results.subarray(at, at + length));
    });
    return result;
  };
  return {
    normal: (trial) => run("normal", trial, triangle(trial.length + 1)),
    cost: (trial) => run("cost", trial, 1)[0],
  };
}

/** Gives the recorded numbers in turn, wherever it is asked. */
export function recordedEvaluator({ steps, closing }: Trace): Evaluator {
  let next = 0;
  return {
    normal: () => Float64Array.from(steps[next++].normal, (entry) => entry ?? NaN),
    cost: () => closing?.cost ?? NaN,
  };
}

/** The TypeScript solver's trace, as JSON would store it. */
export function traceDescent(problem: TracedProblem, evaluator: Evaluator): Trace {
  const model = modelOf(problem);
  const fit = new Fit(model);
  Object.values(problem.parameters).forEach(({ value, min = -Infinity, max = Infinity }, j) => {
    [fit.start[j], fit.lower[j], fit.upper[j]] = [value, min, max];
  });
  const descent = new Descent(model, new Workspace(model.freeCount, problem, "double"));
  descent.begin(fit, problem.x.length, packed(problem).signal(0), problem.metric);

  const steps: TracedStep[] = [];
  while (descent.state === "stepping") {
    const trial = [...descent.parameters];
    const normal = evaluator.normal(descent.parameters);
    descent.advance(normal, 0);
    const verdict = normal.every((entry, i) => entry === fit.normal[i]) ? "accepted" : "rejected";
    steps.push({ trial, normal: [...normal], verdict, radius: descent.radius, damping: descent.damping });
  }
  const closing =
    descent.state === "closing" ? { trial: [...descent.parameters], cost: evaluator.cost(descent.parameters) } : null;
  if (closing) descent.close(closing.cost);
  const { termination, parameters, cost, iterations } = fit;
  const end = { termination, parameters: [...parameters], cost, iterations };
  return JSON.parse(JSON.stringify({ steps, closing, end }));
}
