import type { FittedCurves } from "../../engine/fitted-curves.js";
import { spreadRows } from "../../shared/numerics/robust.js";
import type { Curves, Packed } from "../content.js";
import { pack, packExactly } from "../packing.js";

const MOST_POINTS = { curve: 4000, image: 40_000 };
const MOST_COMPONENTS = 20;

export function packCurves({ axes, y, used, model, weight, components }: FittedCurves, xUnit: string): Curves {
  const has = (...names: string[]): boolean => names.every((name) => name in axes);
  const kind = has("qx", "qy") ? "image" : has("qx", "qz") ? "orders" : has("q") ? "log" : "linear";
  const residual = y.map((value, i) => (value - model[i]) * (weight?.[i] ?? 1));
  const picked =
    kind === "image" ? spreadRows(y.length, MOST_POINTS.image) : worstOfEachRun(residual, MOST_POINTS.curve);
  const thinned = (values: Float64Array): Float64Array => Float64Array.from(picked, (i) => values[i]);
  const packed = (values: Float64Array): Packed => pack(thinned(values));
  const parts = components.size > 1 && kind !== "image" ? [...components].slice(0, MOST_COMPONENTS) : [];
  return {
    kind,
    axes: Object.entries(axes).map(([name, values]) => ({ name, values: packExactly(thinned(values)) })),
    xUnit,
    y: packed(y),
    used: packed(used),
    model: packed(model),
    residual: packed(residual),
    isWeighted: weight !== undefined,
    components: parts.map(([name, values]) => ({ name, values: packed(values) })),
  };
}

/** Thinning must not hide the spike for which a spectrum is shown. */
function worstOfEachRun(residual: Float64Array, most: number): Int32Array {
  const length = Math.ceil(residual.length / most);
  return new Int32Array(Math.ceil(residual.length / length)).map((_, run) => {
    let worst = run * length;
    for (let i = worst + 1; i < Math.min(residual.length, (run + 1) * length); i++) {
      if (Math.abs(residual[i]) > Math.abs(residual[worst])) worst = i;
    }
    return worst;
  });
}
