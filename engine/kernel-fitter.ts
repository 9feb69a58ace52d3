import { crossCheck } from "../kernels/cross-check.js";
import { curveOf } from "../kernels/curve.js";
import type { Device, Kernel } from "../kernels/kernel.js";
import { PackedSpectra } from "../kernels/packed-spectra.js";
import type { ComposedModel } from "../models/compose.js";
import { RecipeError } from "../shared/errors.js";
import type { Columns } from "../shared/protocol/fit-results.js";
import type { FitRecipe } from "../shared/recipe/recipe.js";
import type { SpectrumBatch } from "../shared/spectra.js";
import type { Measurement } from "../solvers/assessment.js";
import { Fit, hasConverged } from "../solvers/fit.js";
import { finish, type Steps } from "../solvers/lock-step.js";
import { Objective, startsOf } from "../solvers/objective.js";
import { reweigh } from "../solvers/reweighting.js";
import { checkSettings } from "./check-settings.js";
import { type PostFitStep, type PostFitTools, refuseClashes, spectrumFitOf } from "./post-fit/post-fit-step.js";
import { Posteriors } from "./post-fit/posteriors.js";
import { Profiles } from "./post-fit/profiles.js";
import { Rivals } from "./post-fit/rivals.js";
import { Significance } from "./post-fit/significance.js";
import { matchAxes } from "./prepare/axes.js";
import { saturationWarning } from "./prepare/screening.js";
import { lossArguments, type Problem, type ProblemBuilder } from "./problem.js";
import { type FitProgress, newProgress } from "./progress.js";
import { type HandOver, ResidentFits, suitsResidentFits } from "./resident-fits.js";
import { measureFits } from "./residuals.js";
import { type FittedSpectrum, ResultRows } from "./result-rows.js";
import { GlobalSearch } from "./starts/global-search.js";
import { type Restart, Restarts } from "./starts/restarts.js";
import { hasSecondTries, SecondTries } from "./starts/second-tries.js";
import { spectraAtOnce } from "./working-memory.js";

type PackedProblem = FittedSpectrum & Measurement & { attempts?: Fit[]; isSolved?: boolean };

/** Preparing this many points takes well under a second with the slowest baseline. */
const POINTS_A_CHECKPOINT = 1 << 16;

export interface FitSetup {
  model: ComposedModel;
  /** It must have the recipe's loss. */
  kernel: Kernel;
  notice?: string;
  builder: ProblemBuilder;
  /** Made before those that the recipe's `fit` asks for. */
  postFitSteps: ((objective: Objective) => PostFitStep)[];
}

/** One recipe, compiled for one device: spectra in, result rows out. */
export class KernelFitter {
  readonly kernel: Kernel;
  readonly notice?: string;
  private readonly model: ComposedModel;
  private readonly objective: Objective;
  private readonly builder: ProblemBuilder;
  private readonly restarts: Restarts;
  private readonly search?: GlobalSearch;
  private readonly secondTries?: SecondTries;
  private readonly postFitSteps: PostFitStep[] = [];
  private readonly residentFits?: ResidentFits;
  private readonly packed = new PackedSpectra();
  private readonly fits: Fit[] = [];
  private readonly mostAtOnce: number;
  private isTrusted: boolean;

  constructor(
    private readonly recipe: FitRecipe,
    { model, kernel, notice, builder, postFitSteps }: FitSetup,
  ) {
    [this.model, this.kernel, this.notice, this.builder] = [model, kernel, notice, builder];
    const { method, multistart, profile, significance, mcmc, seed } = recipe.fit;
    checkSettings(recipe, model);
    this.mostAtOnce = spectraAtOnce(recipe.fit, model);
    const priors = model.parameters.flatMap(({ prior }, parameter) => (prior ? [{ parameter, ...prior }] : []));
    const objective = new Objective(kernel, this.packed, recipe.fit, priors);
    this.objective = objective;
    this.isTrusted = kernel.device.backend !== "opencl";
    this.restarts = new Restarts(model, seed);
    this.postFitSteps.push(...postFitSteps.map((step) => step(objective)));
    if ((method === "cmaes" || multistart) && model.freeCount > 0) this.search = new GlobalSearch(model, objective);
    else if (hasSecondTries(recipe, model)) this.secondTries = new SecondTries(model, objective);
    if (this.search) this.postFitSteps.push(new Rivals(model, objective));
    if (profile) this.postFitSteps.push(new Profiles(model, objective));
    if (significance) this.postFitSteps.push(new Significance(model, objective));
    if (mcmc) this.postFitSteps.push(new Posteriors(recipe, model, objective));
    refuseClashes(model, this.postFitSteps);
    if (kernel.resident && !kernel.refine && this.postFitSteps.length === 0 && suitsResidentFits(recipe.fit))
      this.residentFits = new ResidentFits(model, kernel, kernel.resident, recipe.fit, priors, this.secondTries);
  }

  get device(): Device {
    return this.kernel.device;
  }

  /**
   * One row per spectrum. `checkpoint` runs between the solver's steps, and may throw to cancel. `restarts`, one a
   * spectrum, replace the recipe's start; a row then has no cost unless one of them converged.
   */
  fit(batches: readonly SpectrumBatch[], checkpoint: () => void, restarts?: readonly Restart[]): Columns {
    return finish(this.fitInSteps(batches, checkpoint, newProgress(), restarts));
  }

  /** The same, going on from `progress` and keeping it up to date. */
  *fitInSteps(
    batches: readonly SpectrumBatch[],
    checkpoint: () => void,
    progress: FitProgress,
    restarts?: readonly Restart[],
  ): Steps<Columns> {
    for (;;) {
      try {
        return yield* this.fitInBlocks(batches, checkpoint, progress, restarts);
      } catch (error) {
        this.kernel.recoverFrom(error);
      }
    }
  }

  /** Releases the device. */
  dispose(): void {
    this.kernel.dispose();
  }

  private *fitInBlocks(
    batches: readonly SpectrumBatch[],
    checkpoint: () => void,
    progress: FitProgress,
    restarts?: readonly Restart[],
  ): Steps<Columns> {
    const { model, recipe } = this;
    const total = batches.reduce((sum, batch) => sum + batch.count, 0);
    const rows = new ResultRows(model, total, this.builder.measured, recipe.fit.loss);
    for (const { numbers, texts = [] } of this.postFitSteps) {
      for (const name of numbers) rows.addNumbers(name);
      for (const name of texts) rows.addTexts(name);
    }
    rows.restore(progress.columns, progress.rowsDone);
    progress.columns = rows.columns;
    const tools = { rows, progress, checkpoint };
    const block: PackedProblem[] = [];
    let row = 0;
    this.packed.clear();
    this.residentFits?.clear();
    for (const batch of batches) {
      const build = this.builder.forBatch(batch);
      const [first, end] = [row, row + batch.count];
      const rowsAtOnce = Math.ceil(POINTS_A_CHECKPOINT / Math.max(1, batch.points));
      for (row = Math.min(end, Math.max(first, progress.rowsDone)); row < end; ) {
        const stop = Math.min(end, row + rowsAtOnce);
        row = this.fill(block, rows, build, { first, from: row, to: stop }, restarts);
        if (this.isFull(block)) yield* this.fitBlock(block, row, tools);
        else checkpoint();
      }
    }
    if (block.length > 0 || this.residentFits?.count) yield* this.fitBlock(block, total, tools);
    return rows.columns;
  }

  /** Packs rows of a batch whose own `first` row is that, until the block is full. Returns the next row. */
  private fill(
    block: PackedProblem[],
    rows: ResultRows,
    build: ReturnType<ProblemBuilder["forBatch"]>,
    { first, from, to }: Record<"first" | "from" | "to", number>,
    restarts?: readonly Restart[],
  ): number {
    const residents = restarts ? undefined : this.residentFits;
    const { illConditioned } = this.objective;
    const warnsOfSaturation = this.recipe.prepare.mask?.saturation === undefined;
    for (let row = from; row < to; row++) {
      const fit = this.fitAt(block.length);
      const problem = build(row - first, fit);
      if ("reason" in problem) {
        rows.skip(row, problem.points, problem.reason);
        continue;
      }
      rows.recordPreparation(row, problem.prepared.measures);
      const warning = warnsOfSaturation ? saturationWarning(problem.prepared.read.y) : undefined;
      if (residents?.takes(problem) && !illConditioned.needsCentring(problem.prepared.fitted.axes))
        residents.add(row, problem, fit, warning);
      else block.push(this.pack(row, problem, fit, warning, restarts?.[row]));
      if (this.isFull(block)) return row + 1;
    }
    return to;
  }

  private isFull(block: readonly PackedProblem[]): boolean {
    const { residentFits, packed } = this;
    const longest = Math.max(packed.longest, residentFits?.spectra.longest ?? 0);
    const count = block.length + (residentFits?.count ?? 0);
    return count >= Math.min(this.mostAtOnce, this.kernel.blockSize(longest));
  }

  private pack(
    row: number,
    { prepared, free, absent, isAbsolute }: Problem,
    fit: Fit,
    warning?: string,
    restart?: Restart,
  ): PackedProblem {
    const { axes, y, weight } = prepared.fitted;
    const own = lossArguments(this.recipe.fit.loss, prepared);
    fit.spectrum = this.packed.add(axes, y, own ?? weight);
    return {
      row,
      points: y.length,
      free,
      freedom: y.length - free,
      absent,
      isAbsolute,
      inverseSigma: own && weight?.slice(),
      noiseModel: prepared.noiseModel,
      memberPoints: prepared.memberPoints,
      warning,
      attempts: restart && this.restarts.attempts(fit, prepared, restart),
    };
  }

  /** The model at the recipe's starting values, on these coordinates in their own order. */
  simulate(coordinates: SpectrumBatch["axes"]): Float64Array {
    const { model } = this;
    const unset = model.parameters.find(({ value }) => Number.isNaN(value));
    if (unset)
      throw new RecipeError(unset.path, "give it a value: with no spectrum there is nothing to estimate it from.");
    const axes = matchAxes(model.axes, coordinates);
    if (typeof axes === "string") throw new RecipeError(["model"], `${axes}.`);
    return curveOf(
      this.kernel,
      axes,
      Float64Array.from(model.parameters, ({ value }) => value),
    );
  }

  /** Records all that is packed, which are the rows up to `end`, and empties the blocks. */
  private *fitBlock(block: PackedProblem[], end: number, tools: PostFitTools): Steps {
    const { progress } = tools;
    if (this.residentFits?.count) this.fitResidents(this.residentFits, block, tools);
    if (block.length > 0) yield* this.fitOnHost(block, tools);
    progress.rowsDone = end;
    progress.hostFits += block.length;
    for (const { row } of block) progress.underWay.delete(row);
    block.length = 0;
    this.packed.clear();
    this.residentFits?.clear();
    yield;
  }

  /** Those that the host must finish join its block. */
  private fitResidents(residents: ResidentFits, block: PackedProblem[], { rows, checkpoint }: PostFitTools): void {
    const { kernel, packed } = this;
    const { spectra } = residents;
    residents.load();
    this.isTrusted ||= crossCheck(kernel, spectra, residents.starts());
    let axes: Float64Array[] = [];
    const handOver: HandOver = (spectrum, fit, isSolved) => {
      const own = this.fitAt(block.length);
      own.pose(fit);
      own.adopt(fit);
      own.iterations = fit.iterations;
      if (axes[0] !== spectra.axis(fit.spectrum, 0))
        axes = Array.from({ length: Math.max(1, this.model.axisCount) }, (_, axis) => spectra.axis(fit.spectrum, axis));
      own.spectrum = packed.add(axes, spectra.run(fit.spectrum, "measured"), spectra.run(fit.spectrum, "weight"));
      block.push({ ...spectrum, isSolved });
    };
    residents.solve(rows, handOver, checkpoint);
  }

  private fitAt(place: number): Fit {
    this.fits[place] ??= new Fit(this.model);
    return this.fits[place];
  }

  private *fitOnHost(block: PackedProblem[], tools: PostFitTools): Steps {
    const { rows, progress, checkpoint } = tools;
    const { objective, packed } = this;
    const fits = this.fits.slice(0, block.length);
    objective.load(block);
    this.isTrusted ||= crossCheck(this.kernel, packed, startsOf(fits));
    const spectrumFits =
      this.postFitSteps.length === 0 ? [] : block.map((each, i) => spectrumFitOf(each, fits[i], objective, progress));
    if (block[0].attempts) {
      objective.minimise(
        block.flatMap(({ attempts = [] }) => attempts),
        checkpoint,
      );
      block.forEach(({ attempts = [] }, i) => {
        this.restarts.keepBest(fits[i], attempts);
      });
    } else if (this.search) yield* this.search.run(spectrumFits, checkpoint);
    else
      objective.minimise(
        fits.filter((_, i) => !block[i].isSolved),
        checkpoint,
      );
    if (this.search || block[0].attempts) objective.settle(fits, checkpoint);
    reweigh(objective, fits, checkpoint);

    const shapes = measureFits(objective, fits);
    const retried = this.secondTries?.run(block, fits, shapes, block[0].attempts === undefined, checkpoint);
    if (this.secondTries) reweigh(objective, fits, checkpoint);
    const assessments = objective.assess(fits, checkpoint);
    block.forEach((spectrum, i) => {
      rows.record(spectrum, fits[i], assessments[i]);
      const shape = shapes[i];
      if (shape) rows.recordResiduals(spectrum.row, shape, packed.axis(i, 0));
    });
    for (const i of retried ?? []) rows.remark(block[i].row, "started again from the residuals");
    const solved = spectrumFits
      .map((each, i) => ({ ...each, ...assessments[i] }))
      .filter(({ fit }) => hasConverged(fit));
    for (const step of this.postFitSteps) {
      objective.focus(solved.map(({ fit }) => fit));
      yield* step.run(solved, tools);
    }
  }
}
