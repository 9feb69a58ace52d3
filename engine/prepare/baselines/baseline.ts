import { loadNativeBaselines, type NativeBaselines } from "../../../kernels/cpu/baselines/native-baselines.js";
import type { BaselineSpec } from "../../../shared/recipe/prepare-schema.js";
import { linearThrough, polynomialThrough, rubberBand } from "./anchored.js";
import { airpls, arpls, asls, fitspyArpls } from "./penalised.js";
import { imodpoly, modpoly } from "./polynomial.js";
import { mor, noiseMedian, rollingBall, snip, sonneveldVisser } from "./windowed.js";

/** These pass over a spectrum once or twice, so native code would not repay its loading. */
const QUICK_METHODS: BaselineSpec["method"][] = ["sonneveld_visser", "rubberband", "linear", "polynomial"];

export type BaselineDrawer = (x: Float64Array, y: Float64Array) => Float64Array;

/** Draws in native code if it `mayCompile` and there is a compiler, whatever the size of the run. */
export function baselineDrawer(spec: BaselineSpec, mayCompile: boolean): BaselineDrawer {
  const native = mayCompile && !QUICK_METHODS.includes(spec.method) ? loadNativeBaselines() : undefined;
  return (x, y) => baselineOf(x, y, spec, native);
}

/** A spectrum's baseline, from that spectrum alone. `x` ascends. */
export function baselineOf(
  x: Float64Array,
  y: Float64Array,
  spec: BaselineSpec,
  native?: NativeBaselines,
): Float64Array {
  switch (spec.method) {
    case "arpls":
      return arpls(y, spec, native);
    case "asls":
      return asls(y, spec, native);
    case "airpls":
      return airpls(y, spec, native);
    case "fitspy_arpls":
      return fitspyArpls(x, y, spec, native);
    case "snip":
      return snip(y, spec.half_window, spec.order ?? 2, native);
    case "mor":
      return mor(y, spec.half_window, native);
    case "rolling_ball":
      return rollingBall(y, spec.half_window, native);
    case "noise_median":
      return noiseMedian(y, spec.half_window, spec.smooth, native);
    case "sonneveld_visser":
      return sonneveldVisser(y, spec.iterations ?? 30);
    case "modpoly":
      return modpoly(x, y, spec.degree ?? 2, native);
    case "imodpoly":
      return imodpoly(x, y, spec.degree ?? 2, native);
    case "rubberband":
      return rubberBand(x, y, spec.lambda);
    case "linear":
      return linearThrough(x, y, spec);
    case "polynomial":
      return polynomialThrough(x, y, spec, spec.degree ?? 2);
  }
}
