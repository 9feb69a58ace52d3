import { triangle } from "../kernels/kernel.js";
import type { Random } from "../shared/numerics/random.js";
import type { Fit } from "./fit.js";

/** What a free parameter's bounds mean: the range to search, the range of the data and a margin, or only a limit. */
export type Extent = "box" | "position" | "open";

/** A position's default bounds are three times as wide as the data. */
const STEPS_ACROSS = { box: 4, position: 12, open: 4 };
/** Stands in for the narrow step, as a fraction of the wide, where the slopes say nothing. */
const BLIND_FRACTION = 0.4;

/** Folds a value back into its bounds, as between mirrors. */
export function reflect(value: number, lower: number, upper: number): number {
  if (value >= lower && value <= upper) return value;
  const width = upper - lower;
  const beyond = value < lower ? lower - value : value - upper;
  const folded = width === Infinity ? beyond : width - Math.abs(width - (beyond % (2 * width)));
  return Math.min(upper, Math.max(lower, (value < lower ? lower + folded : upper - folded) || (width > 0 ? 0 : lower)));
}

/**
 * How far to look around a fit's start. A parameter's wide step spans its bounds, or else its own size. Its narrow step
 * changes the model by about the misfit at the start, which needs neither bounds nor units.
 */
export class SearchSpace {
  private readonly wide: Float64Array;
  private readonly narrow: Float64Array;
  /** The distance above the lower bound, for a parameter that is searched by its logarithm; else 0. */
  private readonly heights: Float64Array;

  /** `normal` is that routine's result at the start. */
  constructor(
    readonly fit: Fit,
    normal: Float64Array,
    private readonly extents: readonly Extent[] = [],
  ) {
    const { start, lower, upper } = fit;
    const misfit = normal[normal.length - 1];
    const telling = lower.map((_, j) => Math.sqrt(misfit / normal[triangle(j) + j]));
    const isTelling = (j: number): boolean => telling[j] > 0 && telling[j] < Infinity;
    this.heights = lower.map((bound, j) =>
      extents[j] === "open" && bound >= 0 && upper[j] - start[j] > 10 * (start[j] - bound) ? start[j] - bound : 0,
    );
    this.wide = lower.map((bound, j) => {
      const extent = extents[j] ?? "open";
      const across = (upper[j] - bound) / STEPS_ACROSS[extent];
      if (extent !== "open" && across < Infinity) return across;
      return Math.min(across, this.heights[j] || Math.abs(start[j]) || (isTelling(j) ? 3 * telling[j] : 1));
    });
    this.narrow = this.wide.map((wide, j) => (isTelling(j) ? Math.min(wide, telling[j]) : BLIND_FRACTION * wide));
  }

  /** From narrow at `reach` 0 to wide at 1. */
  steps(reach: number): Float64Array {
    return this.narrow.map((narrow, j) => narrow ** (1 - reach) * this.wide[j] ** reach);
  }

  /** The parameter's value at `offset` from the start. Every offset is within the bounds. */
  valueAt(j: number, offset: number): number {
    const { start, lower, upper } = this.fit;
    const height = this.heights[j];
    return reflect(start[j] + (height > 0 ? height * Math.expm1(offset / height) : offset), lower[j], upper[j]);
  }

  /** Draws evenly from a box. Other parameters are drawn around the start, near or far. */
  draw(random: Random, parameters: Float64Array): void {
    const { lower, upper } = this.fit;
    this.steps(random.uniform(0, 1)).forEach((step, j) => {
      const width = upper[j] - lower[j];
      const margin = this.extents[j] === "position" ? width / 3 : 0;
      parameters[j] =
        this.extents[j] !== "open" && width < Infinity
          ? random.uniform(lower[j] + margin, upper[j] - margin)
          : this.valueAt(j, step * random.normal());
    });
  }
}
