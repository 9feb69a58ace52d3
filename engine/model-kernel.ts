import type { Kernel, KernelModel, Precision } from "../kernels/kernel.js";
import { selectKernel } from "../kernels/select.js";
import { RESOLUTION_AXES, SmearedKernel } from "../kernels/smearing/smeared-kernel.js";
import { type ComposedModel, composeModel, isScattering } from "../models/compose.js";
import type { Device } from "../shared/protocol/run.js";
import type { FitRecipe } from "../shared/recipe/recipe.js";
import type { SpectrumBatch } from "../shared/spectra.js";

/** A scattering model is another function for each: of |q|, of |q| and its resolution, or of qx and qy. */
export type DataKind = "plain" | "smeared" | "pattern";

/** `model` is the recipe's, of any kind. */
export function kindOf(axes: SpectrumBatch["axes"], { fit }: FitRecipe, model: ComposedModel): DataKind {
  if (axes.qx && axes.qy) return isScattering(model) ? "pattern" : "plain";
  const isSmeared = (fit.resolution ?? isScattering(model)) && RESOLUTION_AXES.some((name) => axes[name]);
  return isSmeared && ["x", "q"].includes(model.axes.join()) ? "smeared" : "plain";
}

export function modelFor({ model }: FitRecipe, kind: DataKind, only?: readonly string[]): ComposedModel {
  const composed = composeModel(model, kind === "pattern", only);
  if (kind !== "smeared") return composed;
  const axes = [...composed.axes, ...RESOLUTION_AXES];
  return { ...composed, axes, axisCount: axes.length };
}

export function kernelFor(
  model: KernelModel,
  kind: DataKind,
  device: Device,
  precision?: Precision,
): { kernel: Kernel; notice?: string } {
  if (kind !== "smeared") return selectKernel(model, device, precision);
  const { kernel, notice } = selectKernel(
    { ...model, axisCount: 1, loss: undefined, givesSlopes: true },
    device,
    precision,
  );
  return { kernel: new SmearedKernel(model, kernel), notice };
}
