import type { ComposedModel } from "../../models/compose.js";
import type { Parameter } from "../../models/parameter.js";
import { RecipeError } from "../../shared/errors.js";
import { sha256 } from "../../shared/numerics/digest.js";
import type { FitAssessment, Measurement } from "../../solvers/assessment.js";
import type { Fit } from "../../solvers/fit.js";
import type { Steps } from "../../solvers/lock-step.js";
import type { Objective } from "../../solvers/objective.js";
import type { FitProgress, UnderWay } from "../progress.js";
import type { FittedSpectrum, ResultRows } from "../result-rows.js";

/** A spectrum for which more is asked than one local fit. */
export interface SpectrumFit extends FittedSpectrum, Measurement {
  fit: Fit;
  /** A hash of `fit.seed` and the spectrum's own numbers, so the same wherever and whenever it is fitted. */
  identity: string;
  state: UnderWay;
}

/** One whose fit has converged. */
export type ConvergedFit = SpectrumFit & FitAssessment;

export interface PostFitTools {
  rows: ResultRows;
  progress: FitProgress;
  checkpoint: () => void;
}

/** A calculation on converged fits, such as a profile or a posterior, that adds result columns of its own. */
export interface PostFitStep {
  readonly numbers: readonly string[];
  readonly texts?: readonly string[];
  run(spectrumFits: readonly ConvergedFit[], tools: PostFitTools): Steps | Iterable<void>;
}

export function spectrumFitOf(
  problem: FittedSpectrum & Measurement,
  fit: Fit,
  objective: Objective,
  progress: FitProgress,
): SpectrumFit {
  const { spectra, settings, kernel } = objective;
  const axes = Array.from({ length: kernel.model.axisCount }, (_, axis) => spectra.axis(fit.spectrum, axis));
  const runs = [
    ...axes,
    spectra.run(fit.spectrum, "measured"),
    problem.inverseSigma ?? spectra.run(fit.spectrum, "weight"),
  ];
  const bytes = runs.map((run) => new Uint8Array(run.buffer, run.byteOffset, run.byteLength));
  const state = progress.underWay.get(problem.row) ?? { attempts: [] };
  progress.underWay.set(problem.row, state);
  return { ...problem, fit, identity: sha256(`${settings.seed} `, ...bytes), state };
}

/** A seed of its own for each use of random numbers. */
export function seedOf({ identity }: SpectrumFit, use: string): number {
  return Number.parseInt(sha256(identity, use).slice(0, 8), 16);
}

export function columnOf({ component, name }: Parameter): string {
  return `${component}_${name}`;
}

export function refuseClashes({ quantities }: ComposedModel, postFitSteps: readonly PostFitStep[]): void {
  const added = new Set(postFitSteps.flatMap(({ numbers, texts = [] }) => [...numbers, ...texts]));
  const clash = quantities.find(({ column }) => added.has(column));
  if (clash)
    throw new RecipeError(
      ["model", clash.component, clash.name],
      `two columns would be "${clash.column}"; rename one.`,
    );
}
