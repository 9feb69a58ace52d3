import { evaluate } from "./evaluate.js";
import type { Kernel } from "./kernel.js";
import { PackedSpectra } from "./packed-spectra.js";

/** A kernel's model on these coordinates, in their own order. It replaces whatever spectra were loaded. */
export function curveOf(kernel: Kernel, axes: readonly Float64Array[], parameters: Float64Array): Float64Array {
  const curve = new Float64Array(axes[0].length);
  const packed = new PackedSpectra();
  const pair = { spectrum: packed.add(axes, curve), parameters };
  kernel.load(packed);
  kernel.refine?.([pair]);
  evaluate(kernel, packed, "curve", [pair], (_, results, at) => curve.set(results.subarray(at, at + curve.length)));
  return curve;
}
