import { RESOLUTION_AXES } from "../../kernels/smearing/smeared-kernel.js";
import type { SpectrumBatch } from "../../shared/spectra.js";

/** The names under which a file's only axis may be asked for. */
const MAIN_AXIS = ["x", "q"];

/** A model's coordinates among a file's, or why they are not there. A model that uses none still needs its points. */
export function matchAxes(wanted: readonly string[], axes: SpectrumBatch["axes"]): Float64Array[] | string {
  const main = MAIN_AXIS.map((name) => axes[name]).find(Boolean);
  if (wanted.length === 0) return [main ?? Object.values(axes)[0]];
  const standIn = (name: string): Float64Array | undefined => {
    if (RESOLUTION_AXES.includes(name)) return main?.map(() => 0);
    return MAIN_AXIS.includes(name) ? main : undefined;
  };
  const matched = wanted.map((name) => axes[name] ?? standIn(name));
  const missing = wanted.filter((_, axis) => !matched[axis]);
  return missing.length === 0
    ? matched
    : `the model needs ${missing.join(", ")}, but the data has ${Object.keys(axes).join(", ")}`;
}
