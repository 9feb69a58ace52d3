import type { Device, Kernel } from "../kernels/kernel.js";
import { type ComposedModel, composeModel } from "../models/compose.js";
import { RecipeError } from "../shared/errors.js";
import type { Columns } from "../shared/protocol/fit-results.js";
import type { Device as DeviceChoice } from "../shared/protocol/run.js";
import type { FitRecipe } from "../shared/recipe/recipe.js";
import type { SpectrumBatch } from "../shared/spectra.js";
import type { Steps } from "../solvers/lock-step.js";
import { withLoss } from "../solvers/losses.js";
import { type DatasetModel, datasetModels } from "./joint/dataset-models.js";
import { memberAxes } from "./joint/group-batch.js";
import { jointSetup } from "./joint/joint-setup.js";
import { type FitSetup, KernelFitter } from "./kernel-fitter.js";
import { type DataKind, kernelFor, kindOf, modelFor } from "./model-kernel.js";
import { SpectrumProblemBuilder } from "./problem.js";
import { sharedSetup } from "./sharing/shared-setup.js";

/** One recipe on one device, compiled for each kind of data as it comes. The batches of one call are of one kind. */
export class Fitter {
  readonly device: Device;
  readonly kernel: Kernel;
  readonly notice?: string;
  private readonly model: ComposedModel;
  private readonly datasets: DatasetModel[];
  private readonly byKind = new Map<string, KernelFitter>();

  constructor(
    private readonly recipe: FitRecipe,
    private readonly choice: DeviceChoice,
  ) {
    this.model = composeModel(recipe.model);
    this.datasets = datasetModels(recipe, this.model);
    ({ device: this.device, kernel: this.kernel, notice: this.notice } = this.fitterOf({}));
  }

  fit(...input: Parameters<KernelFitter["fit"]>): Columns {
    return this.fitterOf(input[0][0]?.axes ?? {}).fit(...input);
  }

  fitInSteps(...input: Parameters<KernelFitter["fitInSteps"]>): Steps<Columns> {
    return this.fitterOf(input[0][0]?.axes ?? {}).fitInSteps(...input);
  }

  simulate(coordinates: SpectrumBatch["axes"]): Float64Array {
    if (this.recipe.datasets)
      throw new RecipeError(["datasets"], "each data set has a curve of its own; simulate a recipe of one model.");
    return this.fitterOf(coordinates).simulate(coordinates);
  }

  dispose(): void {
    for (const fitter of this.byKind.values()) fitter.dispose();
  }

  private fitterOf(axes: SpectrumBatch["axes"]): KernelFitter {
    const { recipe } = this;
    const kinds = recipe.datasets
      ? this.datasets.map(({ number, model }) => kindOf(memberAxes(axes, number), recipe, model))
      : [kindOf(axes, recipe, this.model)];
    const known = this.byKind.get(kinds.join());
    if (known) return known;
    const setup = recipe.datasets
      ? jointSetup(recipe, this.model, this.datasets, kinds, this.choice)
      : this.setupFor(kinds[0]);
    const fitter = new KernelFitter(recipe, recipe.sharing ? sharedSetup(setup, recipe.sharing) : setup);
    this.byKind.set(kinds.join(), fitter);
    return fitter;
  }

  private setupFor(kind: DataKind): FitSetup {
    const { recipe } = this;
    const model = kind === "plain" ? this.model : modelFor(recipe, kind);
    const { kernel, notice } = kernelFor(withLoss(model, recipe.fit), kind, this.choice, recipe.fit.precision);
    const builder = new SpectrumProblemBuilder(recipe, model, { mayCompile: this.choice !== "js" });
    return { model, kernel, notice, builder, postFitSteps: [] };
  }
}

export function createFitter(recipe: FitRecipe, device: DeviceChoice): Fitter {
  return new Fitter(recipe, device);
}
