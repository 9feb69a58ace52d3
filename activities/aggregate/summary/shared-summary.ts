import { columnOf } from "../../../engine/post-fit/post-fit-step.js";
import { sharedBounds, sharedPlaces } from "../../../engine/sharing/shared-parameters.js";
import { composeModel } from "../../../models/compose.js";
import type { SharedSummary } from "../../../shared/recipe/sharing.js";
import type { RunSpec } from "../../../shared/storage/run/workspace.js";
import { Covariance } from "../../../solvers/covariance.js";
import { Fit } from "../../../solvers/fit.js";

export function summariseSharing({ recipe, sharing }: RunSpec): SharedSummary | undefined {
  if (!sharing?.outcome) return undefined;
  const { values } = sharing;
  const { status, spectra, passes, information, variance } = sharing.outcome;
  const model = composeModel(recipe.model);
  const fit = new Fit({ parameterCount: values.length, freeCount: values.length });
  const { lower, upper } = sharedBounds(model);
  fit.parameters.set(values);
  fit.lower.set(lower);
  fit.upper.set(upper);
  fit.normal.set(information);
  const covariance = new Covariance(values.length);
  covariance.prepare(fit);
  const parameters = sharedPlaces(model).map((place, j) => {
    const unscaled = covariance.variance(Int32Array.of(j), Float64Array.of(1), 0);
    const error = status === "converged" && unscaled >= 0 ? Math.sqrt(unscaled * variance) : null;
    return [columnOf(model.parameters[place]), { value: values[j], error }];
  });
  return { status, spectra, passes, parameters: spectra > 0 ? Object.fromEntries(parameters) : {} };
}
