import { evaluate } from "../../kernels/evaluate.js";
import { type Kernel, triangle } from "../../kernels/kernel.js";
import { PackedSpectra } from "../../kernels/packed-spectra.js";
import { slopesKernelOf } from "../../kernels/slopes-kernel.js";
import { type Direction, lengthOf } from "../../shared/numerics/gram-schmidt.js";
import type { DescentSettings } from "../descent.js";
import { nameRunaway, rejectPlateaus, rejectRunaways } from "../false-minima.js";
import { Fit, hasConverged } from "../fit.js";
import type { Prior } from "../priors.js";
import { type CurveInBasis, curveInBasis } from "./basis.js";
import { type Centred, centrePowers, highestDegree, uncentred } from "./centred-powers.js";
import { isDoubtful, isFarFromZero, MOST_INFLATION } from "./doubt.js";
import { degenerateDirections, hiddenParameter, lowerPlaceNear } from "./flat-directions.js";
import { directionsAt, type HostProblem, hostProblem, type Place, placeAt } from "./host-problem.js";
import { descendOrthogonally, type Ending, freedomOf, roundoffAt } from "./orthogonal-descent.js";

const MOST_ESCAPES = 4;
/** A fall in cost that matters, in units of the rise that one standard error brings: that of 0.03 standard errors. */
const MATERIAL_FALL = 1e-3;
/** Rounding shows once it is this fraction of the residuals, unless it is below that fraction of the curve. */
const SHOWING_IN_RESIDUALS = 0.1;
const SHOWING_IN_CURVE = 1e-6;
/** A parameter beyond this, or below its inverse, has met the end of the doubles. */
const EXTREME = 1e280;
/** A column longer than this, or shorter than its inverse, has no square that JᵀJ can use. */
const LONGEST_COLUMN = 1e140;

type ProbedEnding = Ending & { degenerate: Direction[] };
type Attempt = ProbedEnding & { centred: Centred; firstCost: number };

/**
 * The stage after the ordinary descent, for the few fits that it leaves in doubt. Forming JᵀJ squares the condition
 * number, so these are finished, and get their errors, from J itself: one at a time, on the host.
 */
export class IllConditionedFits {
  private made?: { slopes?: Kernel };
  private degree?: number;

  /** `lossKernel` is without the priors, whose widths `priorsOf` a spectrum gives as they weigh in its cost. */
  constructor(
    private readonly lossKernel: Kernel,
    private readonly spectra: PackedSpectra,
    private readonly settings: DescentSettings,
    private readonly priorsOf: (spectrum: number) => Prior[],
  ) {}

  /** `kernel` is the one that the fits were made with. */
  finish(kernel: Kernel, fits: readonly Fit[], checkpoint: () => void): void {
    for (const fit of fits) {
      const problem = isDoubtful(fit, this.spectra, kernel.device.precision) && this.problemOf(fit);
      if (problem) this.finishOne(kernel, fit, problem, checkpoint);
    }
  }

  /** Whether the model has a polynomial whose powers JᵀJ cannot tell apart on these axes. The ordinary descent would crawl. */
  needsCentring(axes: readonly Float64Array[]): boolean {
    const [x] = axes;
    if (!isFarFromZero(x)) return false;
    this.degree ??= this.degreeOn(axes);
    const distance = Math.abs((x[x.length - 1] + x[0]) / (x[x.length - 1] - x[0]));
    // The highest power differs from the best sum of the others by less than distance^−degree of itself.
    return distance ** (2 * this.degree) > MOST_INFLATION.double;
  }

  /** Takes a fit from its start with no ordinary descent. If that does not converge, it says so and leaves the fit alone. */
  solve(kernel: Kernel, fit: Fit, checkpoint: () => void): boolean {
    const problem = this.problemOf(fit);
    const attempt = problem && this.attempt(problem, fit, fit.start, checkpoint);
    const outcome = attempt && this.judge(kernel, fit.again(), attempt, true);
    if (!attempt || !outcome || !hasConverged(outcome)) return false;
    fit.adopt(outcome);
    fit.iterations = attempt.iterations;
    return true;
  }

  /** By spectrum, for the converged fits whose errors JᵀJ cannot give. */
  curvesInBases(fits: readonly Fit[]): Map<number, CurveInBasis> {
    const most = MOST_INFLATION[this.lossKernel.device.precision];
    const curves = new Map<number, CurveInBasis>();
    for (const fit of fits) {
      const problem = !(fit.inflation <= most) && hasConverged(fit) && fit.lower.length > 0 && this.problemOf(fit);
      const own = problem && placeAt(problem, fit.parameters);
      if (!problem || !own || suitsNormalEquations(problem, own, most)) continue;
      const tried = centrePowers(problem, own.parameters, own);
      const isOpen = (j: number): boolean =>
        (own.parameters[j] > fit.lower[j] && own.parameters[j] < fit.upper[j]) ||
        (tried.problem.lower[j] === fit.lower[j] && tried.problem.upper[j] === fit.upper[j]);
      const centred = tried.coefficients.every(isOpen) ? tried : uncentred(problem);
      const place = centred.coefficients.length > 0 ? this.recover(centred, fit.parameters) : own;
      if (place) curves.set(fit.spectrum, curveInBasis(centred, place));
    }
    return curves;
  }

  private problemOf(fit: Fit, spectra = this.spectra, priors = this.priorsOf(fit.spectrum)): HostProblem | undefined {
    const { lossKernel } = this;
    this.made ??= { slopes: slopesKernelOf(lossKernel) };
    const { slopes } = this.made;
    return slopes && hostProblem(slopes, lossKernel.model.loss, spectra, fit, priors);
  }

  /** It is found at values that belong to no spectrum, so that no row depends on which came first. */
  private degreeOn(axes: readonly Float64Array[]): number {
    const spectra = new PackedSpectra();
    spectra.add(axes, axes[0]);
    const fit = new Fit(this.lossKernel.model);
    fit.upper.fill(Infinity);
    const problem = this.problemOf(fit, spectra, []);
    return problem ? highestDegree(problem, problem.curveAt(fit.start.fill(Math.SQRT2))) : 0;
  }

  /** Finds again the digits that the centred coefficients lost when they were reported. */
  private recover({ problem, coefficients, toCentred }: Centred, own: Float64Array): Place | undefined {
    const parameters = toCentred(own);
    const [lower, upper] = [problem.lower, problem.upper].map((bounds) =>
      bounds.map((bound, j) =>
        coefficients.includes(j) && parameters[j] > problem.lower[j] && parameters[j] < problem.upper[j]
          ? bound
          : parameters[j],
      ),
    );
    const start = placeAt(problem, parameters);
    return start && descendOrthogonally({ ...problem, lower, upper }, start, true, this.settings, () => {}).place;
  }

  private finishOne(kernel: Kernel, fit: Fit, problem: HostProblem, checkpoint: () => void): void {
    const isFar = isFarFromZero(problem.x);
    const onward = this.attempt(problem, fit, fit.parameters, checkpoint);
    const isConfirmed = onward && hasConverged(fit) && hasConverged(onward) && !hasFallen(onward);
    // On its way the ordinary descent may have bent a peak to do the work of a background that it could not move.
    const afresh = isFar && !isConfirmed ? this.attempt(problem, fit, fit.start, checkpoint) : undefined;
    const best = onward && afresh ? better(afresh, onward) : (onward ?? afresh);
    if (!best) return;
    fit.iterations += (onward?.iterations ?? 0) + (afresh?.iterations ?? 0);
    const outcome = this.judge(kernel, fit, best, isFar);
    const isRefuted = hasConverged(fit) && hasFallen({ ...best, firstCost: onward?.firstCost ?? fit.cost });
    const isVerdict = outcome.termination === "unresolved" || (outcome.termination === "runaway" && hasConverged(best));
    if (hasConverged(outcome) || isVerdict || isRefuted) fit.adopt(outcome);
  }

  private attempt(problem: HostProblem, fit: Fit, from: Float64Array, checkpoint: () => void): Attempt | undefined {
    const curve = problem.curveAt(from);
    const run = (centred: Centred): Attempt | undefined => {
      const first = placeAt(centred.problem, centred.toCentred(from), centred.coefficients.length ? undefined : curve);
      if (!first) return undefined;
      const start = centred.toCentred(fit.start);
      const ending = this.descend(centred.problem, first, from !== fit.start, start, checkpoint);
      return { ...ending, centred, firstCost: first.cost };
    };
    const attempt = run(centrePowers(problem, from, curve));
    const own = attempt?.centred.toOwn(attempt.place.parameters);
    const isOutside = own && fit.lower.some((bound, j) => own[j] < bound || own[j] > fit.upper[j]);
    return isOutside ? run(uncentred(problem)) : attempt;
  }

  /** Goes on from any lower place near an end that the slopes alone cannot vouch for. */
  private descend(
    problem: HostProblem,
    first: Place,
    isNear: boolean,
    start: Float64Array,
    checkpoint: () => void,
  ): ProbedEnding {
    for (let [from, escapes, iterations] = [first, 0, 0]; ; escapes++) {
      const ending = descendOrthogonally(problem, from, isNear && escapes === 0, this.settings, checkpoint);
      const { place, termination } = ending;
      iterations += ending.iterations;
      const degenerate = degenerateDirections(problem, place, start);
      const isSettled = termination === "iteration_limit" || (termination === "tolerance" && degenerate.length === 0);
      const canFall = place.cost > roundoffAt(place);
      const lower = !isSettled && canFall && lowerPlaceNear(problem, place, degenerate, start);
      if (!lower) return { place, termination, iterations, degenerate };
      if (escapes === MOST_ESCAPES) return { place: lower, termination: "stalled", iterations, degenerate };
      from = lower;
    }
  }

  /** The attempt in the fit's own parameters, after the tests for false minima and for rounding. */
  private judge(kernel: Kernel, fit: Fit, { centred, place, termination, degenerate }: Attempt, isFar: boolean): Fit {
    const outcome = fit.again();
    outcome.parameters.set(centred.toOwn(place.parameters));
    outcome.termination = termination;
    const { normal, parameters } = outcome;
    evaluate(kernel, this.spectra, "normal", [outcome], (_, results, at) => {
      normal.set(results.subarray(at, at + normal.length));
    });
    const roundedCost = normal[normal.length - 1];
    outcome.cost = roundedCost;
    const isFlat = directionsAt(centred.problem, place).flat.length > 0;
    // A column whose square underflows is no plateau here, since the descent could follow it.
    for (const [j, column] of place.columns.entries())
      if (lengthOf(column) > 0) normal[triangle(j) + j] ||= Number.MIN_VALUE;
    rejectPlateaus(kernel, this.spectra, [outcome]);
    if (isFlat || !hasConverged(outcome)) rejectRunaways(kernel, this.spectra, [outcome]);
    outcome.cost = normal[normal.length - 1] = place.cost;
    if (degenerate.length > 0) {
      nameRunaway(outcome, (j) => degenerate.some(({ weights }) => weights[j] !== 0));
      // A valley that the ordinary descent found no end of, and that ends only where J loses rank, has none.
      if (hasConverged(outcome) && !hasConverged(fit)) outcome.termination = "stalled";
    }

    const shows = (rounding: number): boolean =>
      !(rounding <= Math.max(SHOWING_IN_RESIDUALS * Math.sqrt(place.cost), SHOWING_IN_CURVE * place.signal));
    const isExtreme = (j: number): boolean =>
      parameters[j] !== 0 && Math.abs(Math.log(Math.abs(parameters[j]))) > Math.log(EXTREME);
    if (isFar && outcome.termination !== "plateau") {
      const isHidden = outcome.termination !== "runaway" && hiddenParameter(centred.problem, place) >= 0;
      const hasOverflowed = !hasConverged(outcome) && [...fit.lower.keys()].some(isExtreme);
      const isUndefined = hasConverged(outcome) && !Number.isFinite(roundedCost) && kernel.model.loss !== undefined;
      if (isHidden || hasOverflowed || isUndefined || shows(place.rounding)) outcome.termination = "unresolved";
    }
    if (
      hasConverged(outcome) &&
      centred.coefficients.length > 0 &&
      shows(Math.sqrt(Math.abs(roundedCost - place.cost)))
    )
      outcome.termination = "coarse_coefficients";
    return outcome;
  }
}

function hasFallen({ centred, place, firstCost }: Attempt): boolean {
  return firstCost - place.cost > (MATERIAL_FALL * place.cost) / freedomOf(centred.problem) + roundoffAt(place);
}

/** The clearly lower one, or else one that converged, or else the first. */
function better(first: Attempt, second: Attempt): Attempt {
  if (hasFallen({ ...second, firstCost: first.place.cost })) return second;
  if (hasFallen({ ...first, firstCost: second.place.cost })) return first;
  return hasConverged(second) && !hasConverged(first) ? second : first;
}

function suitsNormalEquations(problem: HostProblem, place: Place, mostInflation: number): boolean {
  const { firm, flat } = directionsAt(problem, place);
  const isOrdinary = (length: number): boolean => length < LONGEST_COLUMN && length > 1 / LONGEST_COLUMN;
  return (
    flat.length === 0 &&
    firm.every(({ leader, pivot }) => pivot ** -2 <= mostInflation && isOrdinary(lengthOf(place.columns[leader])))
  );
}
