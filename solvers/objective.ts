import { evaluate, type Pair } from "../kernels/evaluate.js";
import { type Kernel, triangle } from "../kernels/kernel.js";
import type { PackedSpectra } from "../kernels/packed-spectra.js";
import type { FitSettings } from "../shared/fit-schema.js";
import { type Assessment, assessCurve, type Measurement } from "./assessment.js";
import { type Fit, hasConverged } from "./fit.js";
import { measureInformation } from "./information.js";
import { LevenbergMarquardt } from "./levenberg-marquardt.js";
import { costTrials } from "./lock-step.js";
import { SHARP_CORNER } from "./losses.js";
import { NelderMead } from "./nelder-mead.js";
import { type Prior, penaltyOf, withPriors } from "./priors.js";

/** `log_error` has a corner at every point. They are rounded over this width in log₁₀ at first, */
const FIRST_CORNER = 0.1;
/** and then over these shares of the mean residual. The last leaves the cost within about 1e-4 of its minimum. */
const CORNER_SHARES = [0.3, 0.03, 0.003];
/** Closing in further on a rounded corner would gain nothing beside the rounding. */
const CORNER_TOLERANCE = 1e-3;
const PRIOR_ROUNDS = 20;
const PRIOR_TOLERANCE = 1e-3;

/** What is minimised for the loaded spectra: the loss and the priors. Several fits may share a spectrum. */
export class Objective {
  /** Its cost includes the priors. */
  readonly kernel: Kernel;
  measurements: readonly Measurement[] = [];
  /** For each spectrum, the loss that a prior's one sigma weighs. It is the dispersion, so it may have to be estimated. */
  private strengths: number[] = [];
  private readonly solver: LevenbergMarquardt | NelderMead;
  /** Takes over where a search's polish meets a kink. */
  private readonly fallback?: NelderMead;

  constructor(
    readonly lossKernel: Kernel,
    readonly spectra: PackedSpectra,
    readonly settings: FitSettings,
    readonly priors: readonly Prior[],
  ) {
    const { loss, method, max_iterations: maxIterations } = settings;
    if (loss !== "chi2" && !lossKernel.model.loss) throw new Error(`This kernel was not built for the loss ${loss}.`);
    this.kernel = withPriors(lossKernel, priors, (spectrum) => this.strengths[spectrum]);
    const tolerance = Math.max(settings.tolerance, loss === "log_error" ? CORNER_TOLERANCE : 0);
    const simplex = new NelderMead(this.kernel, { tolerance: settings.tolerance, maxIterations });
    this.solver =
      method === "nelder-mead" ? simplex : new LevenbergMarquardt(this.kernel, { tolerance, maxIterations });
    if (method === "cmaes") this.fallback = simplex;
  }

  /** One for each of the packed spectra. */
  load(measurements: readonly Measurement[]): void {
    this.measurements = measurements;
    this.strengths = measurements.map(() => 1);
    this.kernel.load(this.spectra);
  }

  /** Takes each fit from its start to a local minimum, and leaves the exact cost there. */
  minimise(fits: readonly Fit[], checkpoint: () => void): void {
    const starts = startsOf(fits);
    this.weighPriors(starts);
    if (this.settings.loss !== "log_error") {
      this.descend(fits, checkpoint);
      this.balancePriors(fits, checkpoint);
      return;
    }
    this.roundCorners(starts, () => FIRST_CORNER);
    this.descend(fits, checkpoint);
    for (const share of CORNER_SHARES) {
      this.soften(lowestOf(fits), share);
      this.weighPriors(lowestOf(fits));
      this.goOn(fits, checkpoint);
    }
    this.balancePriors(fits, checkpoint);
    this.sharpen(fits);
    const ended = fits.filter(({ cost }) => Number.isFinite(cost));
    costTrials(this.kernel, this.spectra, ended, checkpoint);
  }

  /** The local method alone. A kernel that approximates an integral is made exact enough at the start and at the end. */
  descend(fits: readonly Fit[], checkpoint: () => void): void {
    const { kernel, spectra, solver, fallback } = this;
    kernel.refine?.(startsOf(fits));
    for (let open = fits; open.length > 0; ) {
      solver.minimise(spectra, open, checkpoint);
      if (fallback) {
        const stuck = open.filter(({ termination }) => ["stalled", "plateau", "not_finite"].includes(termination));
        for (const fit of stuck) fit.start.set(fit.parameters);
        fallback.minimise(spectra, stuck, checkpoint);
      }
      const changed = kernel.refine?.(open.filter(({ cost }) => Number.isFinite(cost)));
      open = fits.filter(({ spectrum, cost }) => changed?.has(spectrum) && Number.isFinite(cost));
      for (const fit of open) fit.start.set(fit.parameters);
    }
  }

  /** Rounds the corners of `log_error` over a share of the mean residual at these places, one a spectrum. */
  soften(places: readonly Pair[], share: number): void {
    if (this.settings.loss !== "log_error") return;
    const widths = new Map<number, number>();
    this.eachCurve(places, ({ spectrum }, { loss }) =>
      widths.set(spectrum, (share * loss) / this.spectra.points(spectrum)),
    );
    this.roundCorners(places, (spectrum) => Math.max(SHARP_CORNER, widths.get(spectrum) || 0));
  }

  /** Makes the cost exact again. */
  sharpen(places: readonly Pair[]): void {
    if (this.settings.loss === "log_error") this.roundCorners(places, () => SHARP_CORNER);
  }

  /** For fits that have ended, one a spectrum. Each one's `normal` becomes the inverse of its covariance over `variance`. */
  assess(fits: readonly Fit[]): Assessment[] {
    const { settings, priors, measurements } = this;
    const assessments = fits.map(({ spectrum, cost }): Assessment => {
      const { isAbsolute, freedom } = measurements[spectrum];
      const variance = isAbsolute ? 1 : freedom > 0 ? cost / freedom : NaN;
      return { loss: cost, chi2: cost, dispersion: variance, variance };
    });
    if (settings.loss === "chi2" && priors.length === 0) return assessments;
    const ended = fits.filter(({ cost }) => Number.isFinite(cost));
    const curves = new Map<Fit, Float64Array>();
    this.eachCurve(ended, (fit, assessment, curve) => {
      assessments[fit.spectrum] = assessment;
      curves.set(fit, curve.slice());
    });
    measureInformation(this.lossKernel, this.spectra, settings.loss, measurements, curves);
    for (const { spectrum, normal } of ended) {
      for (const { parameter: j, sd } of priors) normal[triangle(j) + j] += assessments[spectrum].variance / sd ** 2;
    }
    return assessments;
  }

  /** The part of a fit's cost that is not the priors'. */
  lossOf({ spectrum, parameters, cost }: Fit): number {
    return cost - this.strengths[spectrum] * penaltyOf(this.priors, parameters);
  }

  /** The cost that is worth one unit of chi-square at each of these places. */
  dispersions(places: readonly Pair[]): number[] {
    const found: number[] = [];
    this.eachCurve(places, (_, { dispersion }) => found.push(dispersion));
    return found;
  }

  /** Goes on from where the fits ended, unless they ended for good. */
  private goOn(fits: readonly Fit[], checkpoint: () => void): void {
    const open = fits.filter((fit) => hasConverged(fit) || ["iteration_limit", "stalled"].includes(fit.termination));
    const further = open.map((fit) => fit.from(fit.parameters));
    this.descend(further, checkpoint);
    open.forEach((fit, i) => {
      fit.adopt(further[i]);
      fit.iterations += further[i].iterations;
    });
  }

  /** Without sigma, the priors' weight depends on the noise, and the noise on the fit. */
  private balancePriors(fits: readonly Fit[], checkpoint: () => void): void {
    if (this.priors.length === 0) return;
    for (let round = 0, open = fits; round < PRIOR_ROUNDS && open.length > 0; round++) {
      const changed = this.weighPriors(lowestOf(open));
      open = open.filter(({ spectrum }) => changed.has(spectrum));
      this.goOn(open, checkpoint);
    }
  }

  /** Returns the spectra whose priors changed in weight. Of several places in one spectrum, the last counts. */
  weighPriors(places: readonly Pair[]): Set<number> {
    const changed = new Set<number>();
    if (this.priors.length === 0) return changed;
    this.eachCurve(places, ({ spectrum }, { dispersion }) => {
      if (!(dispersion < Infinity && Math.abs(dispersion - this.strengths[spectrum]) > PRIOR_TOLERANCE * dispersion))
        return;
      this.strengths[spectrum] = dispersion;
      changed.add(spectrum);
    });
    return changed;
  }

  private roundCorners(places: readonly Pair[], widthOf: (spectrum: number) => number): void {
    for (const { spectrum } of places) this.spectra.run(spectrum, "weight").fill(widthOf(spectrum));
    this.kernel.load(this.spectra);
    this.kernel.refine?.(places);
  }

  private eachCurve<Each extends Pair>(
    places: readonly Each[],
    receive: (place: Each, assessment: Assessment, curve: Float64Array) => void,
  ): void {
    const { lossKernel, spectra, settings, measurements } = this;
    evaluate(lossKernel, spectra, "curve", places, (place, curves, at) => {
      const { spectrum } = place;
      const curve = curves.subarray(at, at + spectra.points(spectrum));
      receive(
        place,
        assessCurve(curve, spectra, spectrum, measurements[spectrum], lossKernel.model.loss, settings),
        curve,
      );
    });
  }
}

function startsOf(fits: readonly Fit[]): Pair[] {
  return fits.map(({ spectrum, start }) => ({ spectrum, parameters: start }));
}

/** The fit of lowest cost in each spectrum. */
function lowestOf(fits: readonly Fit[]): Fit[] {
  const lowest = new Map<number, Fit>();
  for (const fit of fits) if (fit.cost < (lowest.get(fit.spectrum)?.cost ?? Infinity)) lowest.set(fit.spectrum, fit);
  return [...lowest.values()];
}
