import type { Device, Kernel } from "../../kernels/kernel.js";
import { type ComposedModel, composeModel } from "../../models/compose.js";
import type { Columns } from "../../shared/fit-results.js";
import type { FitRecipe } from "../../shared/recipe.js";
import type { Device as DeviceChoice } from "../../shared/run.js";
import type { SpectrumBatch } from "../../shared/spectra.js";
import type { Steps } from "../../solvers/lock-step.js";
import { withLoss } from "../../solvers/losses.js";
import { KernelFitter } from "./kernel-fitter.js";
import { type DataKind, kernelFor, kindOf, modelFor } from "./model-kernel.js";

/** Part of every stored result's key. Raise it with any change that can alter a fit's numbers or columns. */
export const ENGINE_VERSION = 3;

/** One recipe on one device, compiled for each kind of data as it comes. The batches of one call are of one kind. */
export class Fitter {
  readonly device: Device;
  readonly kernel: Kernel;
  readonly notice?: string;
  private readonly model: ComposedModel;
  private readonly byKind = new Map<DataKind, KernelFitter>();

  constructor(
    private readonly recipe: FitRecipe,
    private readonly choice: DeviceChoice,
  ) {
    this.model = composeModel(recipe.model);
    ({ device: this.device, kernel: this.kernel, notice: this.notice } = this.fitterOf({}));
  }

  fit(...input: Parameters<KernelFitter["fit"]>): Columns {
    return this.fitterOf(input[0][0]?.axes ?? {}).fit(...input);
  }

  fitInSteps(...input: Parameters<KernelFitter["fitInSteps"]>): Steps<Columns> {
    return this.fitterOf(input[0][0]?.axes ?? {}).fitInSteps(...input);
  }

  simulate(coordinates: SpectrumBatch["axes"]): Float64Array {
    return this.fitterOf(coordinates).simulate(coordinates);
  }

  dispose(): void {
    for (const fitter of this.byKind.values()) fitter.dispose();
  }

  private fitterOf(axes: SpectrumBatch["axes"]): KernelFitter {
    const { recipe } = this;
    const kind = kindOf(axes, recipe, this.model);
    const known = this.byKind.get(kind);
    if (known) return known;
    const model = kind === "plain" ? this.model : modelFor(recipe, kind);
    const { kernel, notice } = kernelFor(withLoss(model, recipe.fit), kind, this.choice, recipe.fit.precision);
    const fitter = new KernelFitter(recipe, model, kernel, notice);
    this.byKind.set(kind, fitter);
    return fitter;
  }
}

export function createFitter(recipe: FitRecipe, device: DeviceChoice): Fitter {
  return new Fitter(recipe, device);
}
