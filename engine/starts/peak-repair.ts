// The limits here were found by trial on the families of bench/starts.ts.
import type { PeakShape } from "../../models/peak-parameters.js";
import { CLEAR_STRUCTURE } from "../../shared/protocol/fit-results.js";
import { type Fit, hasConverged } from "../../solvers/fit.js";
import type { Asking } from "../../solvers/lock-step.js";
import type { Arrangement, LaidPeak, PeakLayout } from "./peak-layout.js";
import {
  areCrowded,
  DETECTED_GAIN,
  FAINT_BUMP,
  HARMLESS_GAIN,
  NOISE_GAIN,
  type PeakExaminer,
  type PeakState,
  SURE_STRENGTH,
} from "./peak-states.js";
import type { ResidualSearch } from "./residual-search.js";

/** A fit to be solved, or one whose residuals are wanted. */
export interface RepairRequest {
  fit: Fit;
  wants: "minimum" | "residuals";
  residuals?: ResidualSearch;
}

export interface RepairTools {
  layout: PeakLayout;
  examiner: PeakExaminer;
  /** The cost that one unit of chi-square stands for. */
  varianceOf(fit: Fit): number;
}

/** A solved fit, and the peaks that it holds at zero height. */
interface Solution {
  fit: Fit;
  absent: readonly LaidPeak[];
  states: PeakState[];
}

type Repairing<Result = void> = Asking<RepairRequest, Result>;

/** The chi-square of the ripples under a peak, from which it is worth trying as two. */
const FAINT_MISFIT = 10;
/** A peak that fits a line is moved only if its gain is less than this many times what the residuals hold. */
const MOVABLE_GAIN = 3;
/** In chi-square, how much better a new fit must be: by what had become of the old peak. */
const LEAST_IMPROVEMENT = { absent: NOISE_GAIN, weak: 2, strong: 0.01 };
/** A peak that the recipe starts, and does not bound, may take a line within this many widths of its start. */
const OWN_REACH = 1.5;
/** A line and its shoulder that together are much like one line of height 1, centre 0 and width 1. */
const SPLIT = { main: { height: 0.9, centre: -0.1, width: 0.8 }, shoulder: { height: 0.3, centre: 0.4, width: 0.75 } };
const MOST_TRIES = { perPeak: 3, inAll: 24 };

/** Betters one doubtful fit: moves its misplaced peaks, holds its absent ones at zero, and puts its names in order. */
export class PeakRepair {
  best: Solution;
  /** Whether a peak was started again, with success. */
  hasMoved = false;
  private lastConverged?: { solution: Solution; hasMoved: boolean };
  private readonly starts: PeakShape[];

  /** `origin` is left as it is. */
  constructor(
    private readonly tools: RepairTools,
    readonly origin: Fit,
    private readonly x: Float64Array,
  ) {
    this.starts = tools.layout.shapesAt(origin.start);
    this.best = this.judged(origin, []);
    this.keep(this.best);
  }

  /** `bump` is the fit's `residual_bump`, or undefined if no peak may move. */
  *run(bump: number | undefined, mayHold: boolean): Repairing {
    // A weak peak that is left free would roam through every later fit, for hundreds of steps.
    if (mayHold) yield* this.holdAbsentPeaks(SURE_STRENGTH);
    if (bump !== undefined) yield* this.movePeaks(bump);
    if (mayHold || !hasConverged(this.best.fit)) yield* this.holdAbsentPeaks(Infinity);
    if (!hasConverged(this.best.fit) && this.lastConverged)
      ({ solution: this.best, hasMoved: this.hasMoved } = this.lastConverged);
    yield* this.orderNames();
  }

  private *movePeaks(firstBump: number): Repairing {
    const tried = new Set<LaidPeak>();
    const tries = Math.min(MOST_TRIES.inAll, MOST_TRIES.perPeak * this.starts.length);
    let bump = firstBump;
    let residuals: ResidualSearch | undefined;
    for (let count = 0; count < tries; count++) {
      const open = this.best.states.filter(({ peak }) => !tried.has(peak)).sort((a, b) => a.gain - b.gain);
      if (!open.some((state) => this.mayMove(state, bump, 1))) return;
      residuals ??= yield* this.residualsOf(this.best.fit);
      const { excess } = residuals;
      bump = Math.max(residuals.strongest(1).score, residuals.strongest(-1).score);
      const mover = open.find((state) => this.mayMove(state, bump, excess));
      if (!mover) return;
      tried.add(mover.peak);
      const better = yield* this.move(mover, residuals);
      if (!better) continue;
      this.hasMoved = true;
      this.keep(better);
      tried.clear();
      [bump, residuals] = [Infinity, undefined];
    }
  }

  /** `excess` is the fraction of the cost that is more than noise. */
  private mayMove(state: PeakState, bump: number, excess: number): boolean {
    const { peak, strength, gain, isLost, isInPlace } = state;
    const { fit, states } = this.best;
    if (peak.centreAt < 0 && peak.widthsAt.length === 0) return false;
    const isStrong = strength > SURE_STRENGTH;
    const isSpread =
      2 * state.width > this.x[this.x.length - 1] - this.x[0] && state.width > 2 * this.starts[peak.index].width;
    const isCheap = gain * this.tools.varianceOf(fit) < MOVABLE_GAIN * excess * fit.cost;
    if (!peak.isSought && isInPlace && isStrong && !isSpread) {
      const isShared = states.some((other) => other !== state && areCrowded(other, state));
      return isShared && isCheap && bump > FAINT_BUMP && peak.height.isUnstarted === true;
    }
    if (isLost) return bump > FAINT_BUMP || isStrong || (peak.isSought && this.hostsFor(peak, states).length > 0);
    if (!peak.isSought && !peak.height.isUnstarted) return false;
    // A narrow line on a broad one, or a dip cut out of its flank, can pass for a line with a shoulder.
    const mayBeShoulder = states.some(
      (other) => other !== state && areCrowded(other, state) && (peak.isAnywhere || other.height * state.height < 0),
    );
    if (peak.isSought && (mayBeShoulder || !hasConverged(fit))) return true;
    return bump > CLEAR_STRUCTURE && (isCheap || (peak.isSought && (peak.leads || peak.heightAt < 0)));
  }

  /** Fits the spectrum without the peak, and starts it again on what is then left. */
  private *move(mover: PeakState, residuals: ResidualSearch): Repairing<Solution | undefined> {
    const { layout, varianceOf } = this.tools;
    const { peak } = mover;
    const isRemoved = peak.heightAt >= 0 && mover.strength > NOISE_GAIN;
    const base = isRemoved ? yield* this.without([mover]) : this.best;
    if (!base) return undefined;
    const left = isRemoved ? yield* this.residualsOf(base.fit) : residuals;
    // A peak that others follow may be on a follower's line, which is then the strongest one left without it.
    const places = [
      ...this.startsFor(peak, base, left),
      ...(peak.leads && isRemoved ? this.startsFor(peak, this.best, residuals) : []),
    ];
    const absent = this.best.absent.filter((each) => each !== peak && each.centreAt >= 0);
    const starts = places.flatMap((values) => {
      const plain = { values, absent, moved: peak };
      const ordered = layout.inOrder(plain, this.origin.start);
      if (!ordered) return [plain];
      return [{ ...ordered, moved: ordered.heirOf(peak) }, ...(layout.areAlike ? [] : [plain])];
    });
    const solutions = yield* this.solve(starts);
    // What a peak gains from a spike is no reason to leave it there.
    const { cost } = mover.isOnOnePoint ? base.fit : this.best.fit;
    const least =
      LEAST_IMPROVEMENT[
        this.best.absent.includes(peak) ? "absent" : mover.strength > SURE_STRENGTH ? "strong" : "weak"
      ];
    const isBetter = ({ fit, states }: Solution, i: number): boolean => {
      const moved = states[starts[i].moved.index];
      if (moved.isDegenerate || !this.keepsIdentities(moved, states)) return false;
      const isExcused =
        !hasConverged(this.best.fit) || states.some((state) => state !== moved && state.isLost && state.height !== 0);
      if (!hasConverged(fit) && !isExcused) return false;
      const settles = hasConverged(fit) && !hasConverged(this.best.fit) && !moved.isLost;
      const improvement = settles ? -DETECTED_GAIN : least;
      return fit.cost < cost - improvement * varianceOf(fit);
    };
    return this.lowest(solutions.filter(isBetter));
  }

  /** On the strongest bump of each sign, and on each flank of the peak that fits worst. */
  private startsFor(peak: LaidPeak, base: Solution, residuals: ResidualSearch): Float64Array[] {
    const startWith = (...shapes: [LaidPeak, PeakShape][]): Float64Array => {
      const values = base.fit.parameters.slice();
      for (const [each, shape] of shapes) this.tools.layout.place(each, shape, values, this.origin.start);
      return values;
    };
    const bumps = this.bumpsFor(peak, residuals);
    const least = Math.max(FAINT_BUMP, ...bumps.map(({ score }) => score / 2));
    const starts = bumps.filter(({ score }) => score >= least).map((bump) => startWith([peak, bump]));
    const [worst] = this.hostsFor(peak, base.states)
      .map((host) => ({ host, misfit: residuals.misfitUnder(host) }))
      .sort((a, b) => b.misfit - a.misfit);
    if (!(worst?.misfit > FAINT_MISFIT)) return starts;
    const { height, centre, width, peak: host } = worst.host;
    const part = (shares: PeakShape, side: number): PeakShape => ({
      height: shares.height * height,
      centre: centre + side * shares.centre * width,
      width: shares.width * width,
    });
    const sides = peak.isSought ? [1, -1] : [this.starts[peak.index].centre < centre ? -1 : 1];
    const splits = sides.map((side) => startWith([peak, part(SPLIT.shoulder, side)], [host, part(SPLIT.main, side)]));
    return [...starts, ...splits];
  }

  private bumpsFor(peak: LaidPeak, residuals: ResidualSearch): ReturnType<ResidualSearch["strongest"]>[] {
    return (peak.sign === 0 ? [1, -1] : [peak.sign]).map((sign) =>
      residuals.strongest(sign, (centre, width) => this.mayTake(peak, centre, width)),
    );
  }

  /** The strong peaks of which this one might be a shoulder. */
  private hostsFor(peak: LaidPeak, states: readonly PeakState[]): PeakState[] {
    const started = this.starts[peak.index].centre;
    const [from, to] = peak.isSought ? [peak.centre.min, peak.centre.max] : [started, started];
    return states.filter(
      ({ peak: host, height, centre, width, strength, isOnOnePoint }) =>
        host !== peak &&
        strength > SURE_STRENGTH &&
        !isOnOnePoint &&
        height * peak.sign >= 0 &&
        centre + width > from &&
        centre - width < to,
    );
  }

  /** A peak that the recipe starts must not be taken by some other line, which the model lacks. */
  private mayTake(peak: LaidPeak, centre: number, width: number): boolean {
    const { min, max } = peak.centre;
    if (peak.centreAt >= 0 && (centre < min || centre > max)) return false;
    if (peak.isSought || (peak.centreAt >= 0 && Number.isFinite(max - min))) return true;
    const start = this.starts[peak.index];
    const reach = OWN_REACH * Math.max(width, peak.widths[0].isUnstarted ? 0 : start.width);
    return Math.abs(centre - start.centre) <= reach && this.tools.examiner.isNearest(peak, centre, this.starts);
  }

  /** Whether each peak that the recipe starts still has the line that it had, and its place in the order. */
  private keepsIdentities(moved: PeakState, states: readonly PeakState[]): boolean {
    if (!this.mayTake(moved.peak, moved.centre, moved.width)) return false;
    return this.best.states.every(({ peak, centre, width, isLost }) => {
      if (peak === moved.peak || peak.isSought || peak.centreAt < 0 || isLost) return true;
      const now = states[peak.index].centre;
      const started = this.starts[peak.index].centre;
      const isCrossed = (now - moved.centre) * (started - this.starts[moved.peak.index].centre) < 0;
      const hasStayed = Math.abs(now - started) < Math.abs(centre - started) + width / 2;
      return hasStayed && (moved.peak.isSought || !isCrossed);
    });
  }

  private *holdAbsentPeaks(strongest: number): Repairing {
    const tried = new Set<LaidPeak>();
    for (;;) {
      const open = this.best.states
        .filter((state) => !tried.has(state.peak) && state.strength < strongest && this.mayHold(state))
        .sort((a, b) => a.strength - b.strength);
      if (open.length === 0) return;
      const weak = open.filter(({ strength }) => strength < NOISE_GAIN);
      const held = weak.length > 0 ? weak : [open[0]];
      for (const { peak } of held) tried.add(peak);
      const solution = yield* this.without(held);
      if (!solution) continue;
      const allowed = held.reduce((sum, { noiseGain }) => sum + noiseGain, 0) * this.tools.varianceOf(this.best.fit);
      if (solution.fit.cost - this.best.fit.cost <= allowed) this.keep(solution);
      else if (held[0].isOnOnePoint) {
        // A spike is no line, but it may stand on one.
        const bumps = this.bumpsFor(held[0].peak, yield* this.residualsOf(solution.fit));
        if (bumps.every(({ score }) => score < CLEAR_STRUCTURE)) this.keep(solution);
      }
    }
  }

  /** A lost peak keeps its fitted height if that does no harm, as a weak line's height is still a measurement. */
  private mayHold({ peak, height, strength, gain, isLost, isInPlace }: PeakState): boolean {
    const { fit, states, absent } = this.best;
    if (!isLost || peak.heightAt < 0 || absent.includes(peak)) return false;
    if (!hasConverged(fit)) return true;
    // Its place in the noise would decide the names of the others.
    if (peak.isAnywhere && states.some((other) => other.peak.isAnywhere && !other.isLost)) return true;
    if (height === 0) return false;
    const isPressed = height === peak.height.min || height === peak.height.max;
    if (strength < NOISE_GAIN) return isPressed || !(gain > 0 && (isInPlace || gain < HARMLESS_GAIN));
    return !isInPlace;
  }

  private *orderNames(): Repairing {
    const { fit, absent } = this.best;
    const { layout, varianceOf } = this.tools;
    const ordered = layout.inOrder({ values: fit.parameters, absent }, this.origin.start);
    if (!ordered) return;
    const [solution] = yield* this.solve([ordered]);
    const isAsGood = solution.fit.cost <= fit.cost + DETECTED_GAIN * varianceOf(fit);
    if (isAsGood && (hasConverged(solution.fit) || !hasConverged(fit))) this.keep(solution);
  }

  private *without(dropped: readonly PeakState[]): Repairing<Solution | undefined> {
    const absent = [...this.best.absent, ...dropped.map(({ peak }) => peak)];
    // What a strong but lost peak was cancelling is far from its right value.
    const wasCancelling = dropped.some(({ isLost, strength }) => isLost && strength > SURE_STRENGTH);
    const starts = [this.best.fit.parameters, ...(wasCancelling ? [this.origin.start] : [])];
    const solutions = yield* this.solve(starts.map((values) => ({ values, absent })));
    return this.lowest(solutions.filter(({ fit }) => Number.isFinite(fit.cost)));
  }

  /** A fit that has not converged must be clearly lower to be preferred. */
  private lowest(solutions: readonly Solution[]): Solution | undefined {
    const rank = ({ fit }: Solution): number =>
      fit.cost + (hasConverged(fit) ? 0 : NOISE_GAIN * this.tools.varianceOf(fit));
    return solutions.toSorted((a, b) => rank(a) - rank(b))[0];
  }

  private keep(solution: Solution): void {
    this.best = solution;
    if (hasConverged(solution.fit)) this.lastConverged = { solution, hasMoved: this.hasMoved };
  }

  private *solve(starts: readonly Arrangement[]): Repairing<Solution[]> {
    const fits = starts.map((start) => this.tools.layout.attempt(this.origin, start));
    if (fits.length > 0) yield fits.map((fit) => ({ fit, wants: "minimum" }));
    return fits.map((fit, i) => this.judged(fit, starts[i].absent));
  }

  private *residualsOf(fit: Fit): Repairing<ResidualSearch> {
    const request: RepairRequest = { fit, wants: "residuals" };
    yield [request];
    return request.residuals as ResidualSearch;
  }

  private judged(fit: Fit, absent: readonly LaidPeak[]): Solution {
    return { fit, absent, states: this.tools.examiner.examine(fit, this.origin, this.x, this.tools.varianceOf(fit)) };
  }
}
