import { crossCheck } from "../../kernels/cross-check.js";
import { curveOf } from "../../kernels/curve.js";
import type { Device, Kernel } from "../../kernels/kernel.js";
import { PackedSpectra } from "../../kernels/packed-spectra.js";
import { selectKernel } from "../../kernels/select.js";
import { type ComposedModel, composeModel } from "../../models/compose.js";
import { RecipeError } from "../../shared/errors.js";
import type { Columns } from "../../shared/fit-results.js";
import type { FitRecipe } from "../../shared/recipe.js";
import type { Device as DeviceChoice } from "../../shared/run.js";
import type { SpectrumBatch } from "../../shared/spectra.js";
import { Fit } from "../../solvers/fit.js";
import { LevenbergMarquardt } from "../../solvers/levenberg-marquardt.js";
import { matchAxes } from "./axes.js";
import { ProblemSetter } from "./problem.js";
import { type FittedSpectrum, ResultRows } from "./result-rows.js";
import { saturationWarning } from "./screening.js";

/** Part of every stored result's key. Raise it with any change that can alter a fit's numbers or columns. */
export const ENGINE_VERSION = 1;

export function createFitter(recipe: FitRecipe, device: DeviceChoice): Fitter {
  const model = composeModel(recipe.model);
  const { kernel, notice } = selectKernel(model, device, recipe.fit.precision);
  return new Fitter(recipe, model, kernel, notice);
}

/** One recipe, compiled for one device: spectra in, result rows out. */
export class Fitter {
  private readonly solver: LevenbergMarquardt;
  private readonly setter: ProblemSetter;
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
    this.setter = new ProblemSetter(recipe, model);
  }

  get device(): Device {
    return this.kernel.device;
  }

  /** One row per spectrum. `checkpoint` runs between the solver's steps, and may throw to cancel. */
  fit(batches: readonly SpectrumBatch[], checkpoint: () => void): Columns {
    for (;;) {
      try {
        return this.fitInBlocks(batches, checkpoint);
      } catch (error) {
        this.kernel.recoverFrom(error);
      }
    }
  }

  /** Releases the device. */
  dispose(): void {
    this.kernel.dispose();
  }

  private fitInBlocks(batches: readonly SpectrumBatch[], checkpoint: () => void): Columns {
    const { model, packed } = this;
    const total = batches.reduce((sum, batch) => sum + batch.count, 0);
    const rows = new ResultRows(model, total, this.setter.preparation.measured);
    const block: FittedSpectrum[] = [];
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
        block.push({ row, points: y.length, free, absent, hasSigma, warning, measures: prepared.measures });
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
  private fitBlock(block: FittedSpectrum[], rows: ResultRows, checkpoint: () => void): void {
    const fits = this.fits.slice(0, block.length);
    this.kernel.load(this.packed);
    this.isTrusted ||= crossCheck(
      this.kernel,
      this.packed,
      fits.map(({ spectrum, start }) => ({ spectrum, parameters: start })),
    );
    this.solver.minimise(this.packed, fits, checkpoint);
    for (let i = 0; i < fits.length; i++) rows.record(block[i], fits[i]);
    block.length = 0;
    this.packed.clear();
  }
}
