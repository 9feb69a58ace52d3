import { measureResiduals } from "../../analysis/residuals.js";
import { crossCheck } from "../../kernels/cross-check.js";
import { curveOf } from "../../kernels/curve.js";
import { evaluate } from "../../kernels/evaluate.js";
import type { Device, Kernel } from "../../kernels/kernel.js";
import { PackedSpectra } from "../../kernels/packed-spectra.js";
import type { ComposedModel } from "../../models/compose.js";
import { RecipeError } from "../../shared/errors.js";
import type { Columns } from "../../shared/fit-results.js";
import type { FitRecipe } from "../../shared/recipe.js";
import type { SpectrumBatch } from "../../shared/spectra.js";
import { Fit } from "../../solvers/fit.js";
import { LevenbergMarquardt } from "../../solvers/levenberg-marquardt.js";
import { matchAxes } from "./axes.js";
import { ProblemSetter } from "./problem.js";
import { type Restart, Restarts } from "./restarts.js";
import { type FittedSpectrum, ResultRows } from "./result-rows.js";
import { saturationWarning } from "./screening.js";

type Posed = FittedSpectrum & { attempts?: Fit[] };

/** One recipe, compiled for one device: spectra in, result rows out. */
export class KernelFitter {
  private readonly solver: LevenbergMarquardt;
  private readonly setter: ProblemSetter;
  private readonly restarts: Restarts;
  private readonly packed = new PackedSpectra();
  private readonly fits: Fit[] = [];
  private isTrusted: boolean;

  constructor(
    private readonly recipe: FitRecipe,
    private readonly model: ComposedModel,
    readonly kernel: Kernel,
    readonly notice?: string,
  ) {
    const { tolerance, max_iterations: maxIterations } = recipe.fit;
    this.solver = new LevenbergMarquardt(kernel, { tolerance, maxIterations });
    this.isTrusted = kernel.device.backend !== "opencl";
    this.restarts = new Restarts(model, recipe.fit.seed);
    this.setter = new ProblemSetter(recipe, model);
  }

  get device(): Device {
    return this.kernel.device;
  }

  /**
   * One row per spectrum. `checkpoint` runs between the solver's steps, and may throw to cancel. `restarts`, one a
   * spectrum, replace the recipe's start; a row then has no cost unless one of them converged.
   */
  fit(batches: readonly SpectrumBatch[], checkpoint: () => void, restarts?: readonly Restart[]): Columns {
    for (;;) {
      try {
        return this.fitInBlocks(batches, checkpoint, restarts);
      } catch (error) {
        this.kernel.recoverFrom(error);
      }
    }
  }

  /** Releases the device. */
  dispose(): void {
    this.kernel.dispose();
  }

  private fitInBlocks(
    batches: readonly SpectrumBatch[],
    checkpoint: () => void,
    restarts?: readonly Restart[],
  ): Columns {
    const { model, packed } = this;
    const total = batches.reduce((sum, batch) => sum + batch.count, 0);
    const rows = new ResultRows(model, total, this.setter.preparation.measured);
    const block: Posed[] = [];
    let row = 0;
    packed.clear();
    for (const batch of batches) {
      const pose = this.setter.forBatch(batch);
      for (let i = 0; i < batch.count; i++, row++) {
        this.fits[block.length] ??= new Fit(model);
        const fit = this.fits[block.length];
        const problem = pose(i, fit);
        if ("reason" in problem) {
          rows.skip(row, problem.points, problem.reason);
          continue;
        }
        const { prepared, free, absent } = problem;
        const { axes, y, weight } = prepared.fitted;
        fit.spectrum = packed.add(axes, y, weight);
        const hasSigma = weight !== undefined && !this.recipe.fit.scale_errors;
        const warning =
          this.recipe.prepare.mask?.saturation === undefined ? saturationWarning(prepared.read.y) : undefined;
        const attempts = restarts && this.restarts.attempts(fit, prepared, restarts[row]);
        block.push({ row, points: y.length, free, absent, hasSigma, warning, measures: prepared.measures, attempts });
        if (block.length >= this.kernel.blockSize(packed.longest)) this.fitBlock(block, rows, checkpoint);
      }
    }
    if (block.length > 0) this.fitBlock(block, rows, checkpoint);
    return rows.columns;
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

  /** Fits the packed spectra, records them, and empties the block. */
  private fitBlock(block: Posed[], rows: ResultRows, checkpoint: () => void): void {
    const fits = this.fits.slice(0, block.length);
    this.kernel.load(this.packed);
    this.isTrusted ||= crossCheck(
      this.kernel,
      this.packed,
      fits.map(({ spectrum, start }) => ({ spectrum, parameters: start })),
    );
    this.minimise(
      block.flatMap(({ attempts }, i) => attempts ?? fits[i]),
      checkpoint,
    );
    block.forEach((spectrum, i) => {
      if (spectrum.attempts) this.restarts.keepBest(fits[i], spectrum.attempts);
      rows.record(spectrum, fits[i]);
    });
    this.recordResiduals(block, fits, rows);
    block.length = 0;
    this.packed.clear();
  }

  /** A kernel that approximates an integral is made exact enough at the start, and again wherever the fit ends. */
  private minimise(fits: Fit[], checkpoint: () => void): void {
    const { kernel, packed, solver } = this;
    kernel.refine?.(fits.map(({ spectrum, start }) => ({ spectrum, parameters: start })));
    for (let open = fits; open.length > 0; ) {
      solver.minimise(packed, open, checkpoint);
      const changed = kernel.refine?.(open.filter(({ cost }) => Number.isFinite(cost)));
      open = fits.filter(({ spectrum, cost }) => changed?.has(spectrum) && Number.isFinite(cost));
      for (const fit of open) fit.start.set(fit.parameters);
    }
  }

  private recordResiduals(block: Posed[], fits: Fit[], rows: ResultRows): void {
    const { kernel, packed } = this;
    const ended = fits.filter(({ cost }) => Number.isFinite(cost));
    evaluate(kernel, packed, "curve", ended, ({ spectrum }, curves, at) => {
      const y = packed.run(spectrum, "measured");
      const shape = measureResiduals(curves.subarray(at, at + y.length), y, packed.run(spectrum, "weight"));
      if (shape) rows.recordResiduals(block[spectrum].row, shape, packed.axis(spectrum, 0));
    });
  }
}
