import { evaluate } from "../kernels/evaluate.js";
import { SUM, sumResiduals } from "../shared/numerics/residual-sums.js";
import { CLEAR_STRUCTURE } from "../shared/protocol/fit-results.js";
import type { Fit } from "../solvers/fit.js";
import type { Objective } from "../solvers/objective.js";
import { evened } from "./problem.js";

/** What a fit leaves over. Sizes are in units of the residual's own point-to-point noise, so they need no sigma. */
export interface ResidualShape {
  /** The largest single residual. */
  spike: number;
  /** The largest sum of 4, 8, 16… neighbouring residuals, divided by the root of their number. */
  bump: number;
  /** The point at the middle of the larger of the two. */
  at: number;
  /** The length of the model, less its straight line. */
  signal: number;
  /** The largest single residual away from the first, and its point. NaN unless the first is more than noise. */
  next: number;
  nextAt: number;
}

const LEAST_POINTS = 10;
/** Data with no noise leaves what the solver's tolerance does, which is this fraction of the data at most. */
export const LEAST_NOISE = 1e-6;

/** What each fit leaves over, written to `shapes` by the number of its spectrum. */
export function measureFits(
  { lossKernel: kernel, spectra, settings }: Objective,
  fits: readonly Fit[],
  shapes = new Array<ResidualShape | undefined>(spectra.count).fill(undefined),
): (ResidualShape | undefined)[] {
  const ended = fits.filter(({ cost }) => Number.isFinite(cost));
  evaluate(kernel, spectra, "curve", ended, ({ spectrum }, curves, at) => {
    const y = spectra.run(spectrum, "measured");
    const curve = curves.subarray(at, at + y.length);
    shapes[spectrum] = measureResiduals(...evened(settings.loss, curve, y, spectra.run(spectrum, "weight")));
  });
  return shapes;
}

/** Overwrites `curve`. Undefined if there are too few points to tell. */
export function measureResiduals(
  curve: Float64Array,
  y: Float64Array,
  weight: Float64Array,
): ResidualShape | undefined {
  return shapeOf(sumResiduals(curve, y, weight), 0, y.length);
}

export function blankShape(): ResidualShape {
  return { spike: NaN, bump: NaN, at: 0, signal: NaN, next: NaN, nextAt: 0 };
}

/** Fills `shape` from the sums over `count` points that start at `sums[at]`. */
export function shapeOf(
  sums: Float64Array,
  at: number,
  count: number,
  shape = blankShape(),
): ResidualShape | undefined {
  if (count < LEAST_POINTS) return undefined;
  const level = sums[at + SUM.level];
  const sum = sums[at + SUM.model];
  const moment = sums[at + SUM.moment];
  const squares = sums[at + SUM.squares];
  const floor = LEAST_NOISE * Math.sqrt(level * level + squares / count);
  const noise = Math.max(floor, Math.sqrt(sums[at + SUM.step] / 2));
  if (!(noise > 0)) return undefined;
  const curved = squares - (sum * sum) / count - (12 * moment * moment) / (count * (count * count - 1));
  shape.spike = sums[at + SUM.spike] / noise;
  shape.bump = sums[at + SUM.bump] / noise;
  shape.at = sums[at + (sums[at + SUM.spike] > sums[at + SUM.bump] ? SUM.spikeAt : SUM.bumpAt)] | 0;
  shape.signal = Math.sqrt(Math.max(0, curved)) / noise;
  shape.next = shape.spike > CLEAR_STRUCTURE ? sums[at + SUM.next] / noise : NaN;
  shape.nextAt = sums[at + SUM.nextAt] | 0;
  return shape;
}
