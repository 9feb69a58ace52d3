import type { Pair } from "../kernels/evaluate.js";
import { FitBatch, type ResidentSolver, type SolveSettings, TERMINATIONS } from "../kernels/fit-batch.js";
import type { Kernel } from "../kernels/kernel.js";
import { PackedSpectra } from "../kernels/packed-spectra.js";
import type { ComposedModel } from "../models/compose.js";
import { copy, copyOut } from "../shared/numerics/copy.js";
import type { FitSettings } from "../shared/recipe/fit-schema.js";
import { type Measurement, residualVariance } from "../solvers/assessment.js";
import { Fit } from "../solvers/fit.js";
import { isDoubtful, isFarFromZero, MOST_INFLATION } from "../solvers/ill-conditioned/doubt.js";
import { type Prior, penaltyOf } from "../solvers/priors.js";
import { countsPerUnit, NONE_ABSENT, type Problem } from "./problem.js";
import { blankShape, type ResidualShape, shapeOf } from "./residuals.js";
import type { FittedSpectrum, ResultRows } from "./result-rows.js";
import type { SecondTries } from "./starts/second-tries.js";

/** Takes a fit that the host must finish. `fit.spectrum` is among `spectra`, and neither argument outlasts the call. */
export type HandOver = (spectrum: FittedSpectrum & Measurement, fit: Fit, isSolved: boolean) => void;

/** The fields of one fit in `facts`. */
const FACT = { row: 0, free: 1, isAbsolute: 2, size: 3 } as const;

/** Whether one descent and its outcome can make a whole row. The other losses, and robust errors, need the curve. */
export function suitsResidentFits({ method, multistart, loss, errors }: FitSettings): boolean {
  const isLocal = method !== "cmaes" && method !== "nelder-mead" && !multistart;
  return isLocal && (loss === "chi2" || loss === "poisson") && errors !== "robust";
}

/** A block of ordinary fits as arrays: packed, solved where the kernel's data are, and written to the columns. */
export class ResidentFits {
  readonly spectra = new PackedSpectra();
  private readonly batch: FitBatch;
  /** Under the Poisson loss: the same fits at their ends, with the model as their data. That gives their errors. */
  private readonly expected?: FitBatch;
  private readonly solving: SolveSettings;
  private facts = new Int32Array(0);
  /** By the fit's number, for the few that have any. */
  private readonly remarks = new Map<number, Pick<FittedSpectrum, "absent" | "warning">>();

  // These show one fit at a time to the code that also serves the host's fits.
  private readonly fit: Fit;
  private readonly spectrum: FittedSpectrum & Measurement;
  private readonly shape = blankShape();
  private readonly misfit = { loss: NaN, chi2: NaN };
  private readonly values: Float64Array;
  private readonly errors: Float64Array;

  constructor(
    model: ComposedModel,
    private readonly kernel: Kernel,
    private readonly solver: ResidentSolver,
    private readonly settings: FitSettings,
    private readonly priors: readonly Prior[],
    private readonly secondTries?: SecondTries,
  ) {
    const quantityCount = model.quantities.length;
    const { tolerance, max_iterations: maxIterations } = settings;
    this.batch = new FitBatch({ ...model, quantityCount });
    if (settings.loss === "poisson") this.expected = new FitBatch({ ...model, quantityCount });
    this.solving = { tolerance, maxIterations, metric: "columns", priors, measuresResiduals: true };
    this.fit = new Fit(model);
    this.spectrum = {
      row: 0,
      points: 0,
      free: 0,
      freedom: 0,
      absent: NONE_ABSENT,
      isAbsolute: false,
      warning: undefined,
    };
    this.values = new Float64Array(quantityCount);
    this.errors = new Float64Array(quantityCount);
  }

  get count(): number {
    return this.batch.count;
  }

  clear(): void {
    this.spectra.clear();
    this.batch.resize(0);
    this.remarks.clear();
  }

  /** Weights that follow the model, and priors that follow an unknown noise, take rounds of fits. Priors would also move
   * a fit while its expected information is taken. */
  takes({ prepared, isAbsolute }: Problem): boolean {
    return prepared.noiseModel === undefined && (this.priors.length === 0 || (isAbsolute && !this.expected));
  }

  add(
    row: number,
    { prepared, free, absent, isAbsolute }: Problem,
    { start, lower, upper }: Fit,
    warning?: string,
  ): void {
    const { batch } = this;
    const { axes, y, weight } = prepared.fitted;
    const number = this.spectra.add(axes, y, this.settings.loss === "poisson" ? countsPerUnit(prepared) : weight);
    batch.resize(number + 1);
    const { problem, problems } = batch;
    const at = number * problem.size;
    problems[at + problem.spectrum] = number;
    problems[at + problem.priorStrength] = 1;
    copy(start, problems, at + problem.start);
    copy(lower, problems, at + problem.lower);
    copy(upper, problems, at + problem.upper);
    if (this.facts.length <= number * FACT.size) {
      const facts = new Int32Array(2 * (number + 1) * FACT.size);
      facts.set(this.facts);
      this.facts = facts;
    }
    this.facts[number * FACT.size + FACT.row] = row;
    this.facts[number * FACT.size + FACT.free] = free;
    this.facts[number * FACT.size + FACT.isAbsolute] = isAbsolute ? 1 : 0;
    if (warning !== undefined || absent.length > 0) this.remarks.set(number, { absent, warning });
  }

  starts(): Pair[] {
    const { problem, problems } = this.batch;
    return Array.from({ length: this.count }, (_, spectrum) => {
      const at = spectrum * problem.size;
      return { spectrum, parameters: problems.subarray(at + problem.start, at + problem.lower) };
    });
  }

  load(): void {
    const { spectra, count } = this;
    // See solvers/losses.ts for the sign.
    for (let number = 0; this.expected && number < count; number++)
      spectra.addAgain(number, -spectra.firstWeight(number));
    this.kernel.load(spectra);
  }

  /** After `load`. Each fit is either written to `rows` or handed over. */
  solve(rows: ResultRows, handOver: HandOver, checkpoint: () => void): void {
    const { batch, expected, fit, spectra, spectrum } = this;
    const { precision } = this.kernel.device;
    const open: number[] = [];
    const waiting: number[] = [];
    const accept = (number: number, shape: ResidualShape | undefined): void => {
      if (expected) waiting.push(number);
      else this.record(rows, shape, batch, number);
    };
    this.solver.solve(batch, this.solving, checkpoint);
    for (let number = 0; number < batch.count; number++) {
      const shape = this.show(number);
      if (hasDoubts(batch, number) || !(fit.inflation <= MOST_INFLATION[precision])) handOver(spectrum, fit, false);
      else if (this.mayNeedSecondTry(shape) || this.mayBeHeldInDoubt()) open.push(number);
      else accept(number, shape);
    }
    const normals = open.length > 0 ? this.solver.normalsOf(open) : fit.normal;
    open.forEach((number, place) => {
      const shape = this.show(number);
      copyOut(normals, place * fit.normal.length, fit.normal);
      if (isDoubtful(fit, spectra, precision)) handOver(spectrum, fit, false);
      else if (this.mayNeedSecondTry(shape)) handOver(spectrum, fit, true);
      else accept(number, shape);
    });
    if (!expected || waiting.length === 0) return;
    this.solveExpected(expected, waiting, checkpoint);
    waiting.forEach((number, place) => {
      const shape = this.show(number);
      if (hasDoubts(expected, place)) handOver(spectrum, fit, false);
      else this.record(rows, shape, expected, place);
    });
  }

  /** With no residuals, each of these fits ends where it starts. */
  private solveExpected(expected: FitBatch, numbers: readonly number[], checkpoint: () => void): void {
    const { problem, problems, outcome, outcomes, count } = this.batch;
    expected.resize(numbers.length);
    numbers.forEach((number, place) => {
      const at = place * problem.size;
      for (let i = 0; i < problem.size; i++) expected.problems[at + i] = problems[number * problem.size + i];
      for (let j = 0; j < this.fit.lower.length; j++)
        expected.problems[at + problem.start + j] = outcomes[number * outcome.size + outcome.parameters + j];
      expected.problems[at + problem.spectrum] = count + number;
    });
    this.solver.solve(expected, { ...this.solving, measuresResiduals: false, shortcuts: false }, checkpoint);
  }

  /** Fills `fit`, of whose `normal` only the diagonal is known, and `spectrum`. Returns what the fit leaves over. */
  private show(number: number): ResidualShape | undefined {
    const { fit, spectrum, facts } = this;
    const { problem, problems, outcome, outcomes } = this.batch;
    const from = number * problem.size;
    const at = number * outcome.size;
    const { start, lower, upper, parameters, normal } = fit;
    const startAt = from + problem.start;
    const lowerAt = from + problem.lower;
    const upperAt = from + problem.upper;
    const parametersAt = at + outcome.parameters;
    const curvaturesAt = at + outcome.curvatures;
    const free = lower.length;
    for (let j = 0, diagonal = 0; j < free; diagonal += ++j + 1) {
      start[j] = problems[(startAt + j) | 0];
      lower[j] = problems[(lowerAt + j) | 0];
      upper[j] = problems[(upperAt + j) | 0];
      parameters[j] = outcomes[(parametersAt + j) | 0];
      normal[diagonal] = outcomes[(curvaturesAt + j) | 0];
    }
    for (let j = free; j < start.length; j++) parameters[j] = start[j] = problems[startAt + j];
    fit.spectrum = number;
    fit.cost = outcomes[at + outcome.cost];
    fit.iterations = outcomes[at + outcome.iterations] | 0;
    fit.termination = TERMINATIONS[outcomes[at + outcome.termination] | 0];
    fit.inflation = outcomes[at + outcome.inflation];

    const remarks = this.remarks.size > 0 ? this.remarks.get(number) : undefined;
    spectrum.row = facts[number * FACT.size + FACT.row];
    spectrum.points = this.spectra.points(number);
    spectrum.free = facts[number * FACT.size + FACT.free];
    spectrum.freedom = spectrum.points - spectrum.free;
    spectrum.isAbsolute = facts[number * FACT.size + FACT.isAbsolute] === 1;
    spectrum.absent = remarks?.absent ?? NONE_ABSENT;
    spectrum.warning = remarks?.warning;
    return shapeOf(outcomes, at + outcome.residualSums, spectrum.points, this.shape);
  }

  private mayNeedSecondTry(shape: ResidualShape | undefined): boolean {
    const { fit, secondTries } = this;
    if (!shape || !secondTries) return false;
    return secondTries.isWorthExamining(fit, this.spectra.axis(fit.spectrum, 0), this.spectrum, shape);
  }

  /** Only the whole of JᵀJ can say. */
  private mayBeHeldInDoubt(): boolean {
    const { parameters, lower, upper, spectrum } = this.fit;
    for (let j = 0; j < lower.length; j++)
      if (parameters[j] <= lower[j] || parameters[j] >= upper[j]) return isFarFromZero(this.spectra.axis(spectrum, 0));
    return false;
  }

  /** The fit's variances are those of the record `place` of `source`. */
  private record(rows: ResultRows, shape: ResidualShape | undefined, source: FitBatch, place: number): void {
    const { fit, spectrum, misfit, values, errors } = this;
    const { outcome, outcomes } = this.batch;
    const at = fit.spectrum * outcome.size;
    const isCostChi2 = this.settings.loss === "chi2" && this.priors.length === 0;
    misfit.loss = this.priors.length === 0 ? fit.cost : fit.cost - penaltyOf(this.priors, fit.parameters);
    misfit.chi2 = isCostChi2 ? fit.cost : outcomes[at + outcome.chi2];
    const noise = residualVariance(misfit.chi2, spectrum);
    const variances = source.outcomes;
    const variancesAt = place * outcome.size + outcome.variances;
    const valuesAt = at + outcome.values;
    for (let i = 0; i < values.length; i++) {
      const variance = variances[(variancesAt + i) | 0];
      values[i] = outcomes[(valuesAt + i) | 0];
      errors[i] = variance < 0 ? variance : Math.sqrt(variance * noise);
    }
    rows.recordFound(spectrum, fit, misfit, values, errors);
    if (shape) rows.recordResiduals(spectrum.row, shape, this.spectra.axis(fit.spectrum, 0));
  }
}

function hasDoubts({ outcome, outcomes }: FitBatch, number: number): boolean {
  return outcomes[number * outcome.size + outcome.doubts] !== 0;
}
