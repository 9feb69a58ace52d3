import type { BaselineSpec } from "../../../shared/recipe/prepare-schema.js";
import { linearThrough, polynomialThrough, rubberBand } from "./anchored.js";
import { airpls, arpls, asls, fitspyArpls } from "./penalised.js";
import { imodpoly, modpoly } from "./polynomial.js";
import { mor, noiseMedian, rollingBall, snip, sonneveldVisser } from "./windowed.js";

/** A spectrum's baseline, from that spectrum alone. `x` ascends. */
export function baselineOf(x: Float64Array, y: Float64Array, spec: BaselineSpec): Float64Array {
  switch (spec.method) {
    case "arpls":
      return arpls(y, spec);
    case "asls":
      return asls(y, spec);
    case "airpls":
      return airpls(y, spec);
    case "fitspy_arpls":
      return fitspyArpls(x, y, spec);
    case "snip":
      return snip(y, spec.half_window, spec.order ?? 2);
    case "mor":
      return mor(y, spec.half_window);
    case "rolling_ball":
      return rollingBall(y, spec.half_window);
    case "noise_median":
      return noiseMedian(y, spec.half_window, spec.smooth);
    case "sonneveld_visser":
      return sonneveldVisser(y, spec.iterations ?? 30);
    case "modpoly":
      return modpoly(x, y, spec.degree ?? 2);
    case "imodpoly":
      return imodpoly(x, y, spec.degree ?? 2);
    case "rubberband":
      return rubberBand(x, y, spec.lambda);
    case "linear":
      return linearThrough(x, y, spec);
    case "polynomial":
      return polynomialThrough(x, y, spec, spec.degree ?? 2);
  }
}
