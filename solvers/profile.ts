import type { Fit } from "./fit.js";
import type { Asking } from "./lock-step.js";

/** Where a profile reached its level, or why it did not. */
export type Crossing =
  | { kind: "found" | "bound"; value: number }
  /** `open`: it never rises so far. `lower`: it falls below the fit. `lost`: a fit along it did not converge. */
  | { kind: "open" | "lower" | "lost" };

/** In standard deviations. */
const TOLERANCE = 1e-3;
/** A reduction in chi-square of this much shows that the fit was not the minimum. */
const REAL_REDUCTION = 0.05;
const MOST_FITS = 60;
/** A profile that is still below its level this many first steps away has flattened out. */
const FURTHEST = 1e6;

export interface ProfileQuest {
  parameter: number;
  direction: 1 | -1;
  /** How far the cost must rise, as a root of chi-square. */
  deviate: number;
  /** The cost that is worth one unit of chi-square. */
  dispersion: number;
  /** A guess of the standard error. */
  step: number;
}

/**
 * Moves one parameter away from `best`, fitting the others again at each place, until the cost has risen to a level. The
 * root of the rise is nearly linear in the parameter, so the secant method needs few fits.
 */
export function* crossProfile(best: Fit, quest: ProfileQuest): Asking<Fit, Crossing> {
  const { parameter, direction, deviate, dispersion, step } = quest;
  const origin = best.parameters[parameter];
  const bound = direction > 0 ? best.upper[parameter] : best.lower[parameter];
  const room = Math.abs(bound - origin);
  const valueAt = (offset: number): number => (offset >= room ? bound : origin + direction * offset);
  let inner = { offset: 0, rise: 0, parameters: best.parameters };
  let outer: { offset: number; rise: number } | undefined;
  let wanted = deviate * step;
  // How far beyond `inner` to venture. It shrinks where a fit cannot be had, which may be for its start alone.
  let stride = Infinity;

  for (let round = 0; round < MOST_FITS; round++) {
    if (inner.offset >= room) return { kind: "bound", value: bound };
    if (inner.offset > FURTHEST * step && room === Infinity) return { kind: "open" };
    const offset = Math.min(room, wanted, inner.offset + stride);
    const fit = best.from(inner.parameters);
    fit.start[parameter] = fit.lower[parameter] = fit.upper[parameter] = valueAt(offset);
    yield [fit];
    const chiSquare = (fit.cost - best.cost) / dispersion;
    if (chiSquare < -REAL_REDUCTION) return { kind: "lower" };
    const rise = Math.sqrt(Math.max(0, chiSquare));
    // An unfinished fit only overstates the cost, so below the level it still counts.
    const isUnfinished = fit.termination === "iteration_limit" || fit.termination === "stalled";
    if (!(rise < Infinity) || (isUnfinished && rise > deviate - TOLERANCE)) {
      stride = (offset - inner.offset) / 4;
      if (stride > TOLERANCE * 0.1 * step) continue;
      return isUnfinished ? { kind: "lost" } : { kind: "bound", value: valueAt(inner.offset) };
    }
    if (Math.abs(rise - deviate) < TOLERANCE) return { kind: "found", value: valueAt((offset * deviate) / rise) };

    stride *= 2;
    const last = inner;
    if (rise < deviate) inner = { offset, rise, parameters: fit.parameters };
    else outer = { offset, rise };
    if (!outer) {
      const ahead = ((deviate - rise) * (offset - last.offset)) / (rise - last.rise);
      wanted = offset + (ahead > 0 ? Math.min(ahead, 3 * offset) : 3 * offset);
      continue;
    }
    const width = outer.offset - inner.offset;
    if (width < TOLERANCE * outer.offset) {
      // A jump: either the profile has one, or the outer fit started too far off and ended in another valley.
      if (offset === outer.offset) return { kind: "found", value: valueAt(inner.offset + width / 2) };
      wanted = outer.offset;
      outer = undefined;
      continue;
    }
    const fraction = (deviate - inner.rise) / (outer.rise - inner.rise);
    // The secant creeps on a strongly bent profile, so later rounds keep away from the ends.
    const margin = round < 4 ? 0 : 0.25;
    wanted = inner.offset + width * Math.min(1 - margin, Math.max(margin, fraction));
  }
  return { kind: outer || stride < Infinity ? "lost" : "open" };
}
