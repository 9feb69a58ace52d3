import { evaluate, type Pair } from "../kernels/evaluate.js";
import { type Kernel, triangle } from "../kernels/kernel.js";
import type { PackedSpectra } from "../kernels/packed-spectra.js";
import type { FitSettings } from "../shared/recipe/fit-schema.js";
import { type Assessment, assessCurve, type FitAssessment, type Measurement, residualVariance } from "./assessment.js";
import { type Fit, hasConverged } from "./fit.js";
import { isFarFromZero } from "./ill-conditioned/doubt.js";
import { IllConditionedFits } from "./ill-conditioned/ill-conditioned-fits.js";
import { reassessInBases } from "./ill-conditioned/reassess.js";
import { measureInformation } from "./information.js";
import { LevenbergMarquardt } from "./levenberg-marquardt.js";
import { costTrials } from "./lock-step.js";
import { cornerWidths, SHARP_CORNER } from "./losses.js";
import { NelderMead } from "./nelder-mead.js";
import { type Prior, penaltyOf, withPriors } from "./priors.js";
import { robustInformation } from "./robust-errors.js";

/**
 * `log_error` has a corner at every point. They are rounded over these fractions of the mean residual in turn, which
 * leaves the cost within about 1e-5 of its minimum.
 */
const CORNER_FRACTIONS = [0.3, 0.1, 3e-3, 1e-4, 3e-6];
/** Steps along an edge of that cost shrink slowly, and a finer tolerance would only spend more of them. */
const CORNER_TOLERANCE = 1e-4;
const PRIOR_ROUNDS = 20;
const PRIOR_TOLERANCE = 1e-3;

type LocalMethod = LevenbergMarquardt | NelderMead;

/** What is minimised for the loaded spectra: the loss and the priors. Several fits may share a spectrum. */
export class Objective {
  /** Its cost includes the priors. */
  readonly kernel: Kernel;
  measurements: readonly Measurement[] = [];
  /** For each spectrum, the loss that a prior's one sigma weighs. It is the dispersion, so it may have to be estimated. */
  strengths: number[] = [];
  readonly simplex: NelderMead;
  private readonly solver: LocalMethod;
  readonly illConditioned: IllConditionedFits;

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
    this.simplex = new NelderMead(this.kernel, { tolerance: settings.tolerance, maxIterations });
    this.illConditioned = new IllConditionedFits(lossKernel, spectra, { tolerance, maxIterations }, (spectrum) =>
      priors.map((prior) => ({ ...prior, sd: prior.sd / Math.sqrt(this.strengths[spectrum]) })),
    );
    this.solver =
      method === "nelder-mead"
        ? this.simplex
        : new LevenbergMarquardt(this.kernel, { tolerance, maxIterations }, this.illConditioned);
  }

  /** One for each of the packed spectra. */
  load(measurements: readonly Measurement[]): void {
    this.measurements = measurements;
    this.strengths = measurements.map(() => 1);
    this.kernel.load(this.spectra);
  }

  /** Takes each fit from its start to a local minimum, and leaves the cost there, with no corner rounded. */
  minimise(fits: readonly Fit[], checkpoint: () => void, solver = this.solver): void {
    if (fits.length === 0) return;
    if (this.settings.loss !== "log_error" && this.priors.length === 0) {
      this.descend(fits, checkpoint, solver);
      return;
    }
    const starts = startsOf(fits);
    const [first, ...later] = CORNER_FRACTIONS;
    this.weighPriors(starts);
    this.soften(starts, first);
    const descend = (some: readonly Fit[]): void => this.descend(some, checkpoint, solver);
    descend(fits);
    for (const fraction of this.settings.loss === "log_error" ? later : []) {
      this.weighPriors(fits);
      this.soften(fits, fraction);
      this.goOn(fits, descend);
    }
    // Without sigma, the priors' weight depends on the noise, and the noise on the fit.
    for (let round = 0, open = fits; round < PRIOR_ROUNDS && open.length > 0; round++) {
      const changed = this.weighPriors(open, PRIOR_TOLERANCE);
      open = open.filter(({ spectrum }) => changed.has(spectrum));
      this.goOn(open, descend);
    }
    if (this.settings.loss === "log_error") this.recost(fits);
  }

  /** For fits that were chosen from several: the priors' weight may have been set by another. */
  settle(fits: readonly Fit[], checkpoint: () => void): void {
    const open = this.priors.length > 0 ? fits.filter(hasConverged) : [];
    this.goOn(open, (further) => this.minimise(further, checkpoint));
  }

  /** Gives fits that ended at different times their exact costs, under one weight of the priors. */
  recost(fits: readonly Fit[]): void {
    this.sharpen(fits);
    const ended = fits.filter(({ cost }) => Number.isFinite(cost));
    costTrials(this.kernel, this.spectra, ended, () => {});
  }

  /** The local method alone. A kernel that approximates an integral is made exact enough at the start and at the end. */
  descend(fits: readonly Fit[], checkpoint: () => void, solver = this.solver): void {
    const { kernel, spectra } = this;
    kernel.refine?.(startsOf(fits));
    for (let open = fits; open.length > 0; ) {
      const ordinary = solver === this.simplex ? open : open.filter((fit) => !this.solvesCentred(fit, checkpoint));
      solver.minimise(spectra, ordinary, checkpoint);
      const changed = kernel.refine?.(open.filter(({ cost }) => Number.isFinite(cost)));
      open = fits.filter(({ spectrum, cost }) => changed?.has(spectrum) && Number.isFinite(cost));
      for (const fit of open) fit.start.set(fit.parameters);
    }
  }

  needsCentring({ spectrum }: Fit): boolean {
    const { spectra, kernel } = this;
    if (!isFarFromZero(spectra.axis(spectrum, 0))) return false;
    const axes = Array.from({ length: Math.max(1, kernel.model.axisCount) }, (_, axis) => spectra.axis(spectrum, axis));
    return this.illConditioned.needsCentring(axes);
  }

  private solvesCentred(fit: Fit, checkpoint: () => void): boolean {
    return this.needsCentring(fit) && this.illConditioned.solve(this.kernel, fit, checkpoint);
  }

  /** Rounds the corners of `log_error` over a fraction of the mean residual at each spectrum's best of these places. */
  soften(places: readonly Pair[], fraction: number): void {
    if (this.settings.loss !== "log_error") return;
    const losses = this.least("loss", places);
    this.roundCorners(places, (spectrum) =>
      Math.max(SHARP_CORNER, (fraction * (losses.get(spectrum) ?? 0)) / this.spectra.points(spectrum)),
    );
  }

  /** Has a kernel that approximates forget where it has been, and be exact enough at these places. */
  focus(places: readonly Pair[]): void {
    if (!this.kernel.refine) return;
    this.kernel.load(this.spectra);
    this.kernel.refine(places);
  }

  /** Makes the cost exact again. */
  sharpen(places: readonly Pair[]): void {
    if (this.settings.loss === "log_error") this.roundCorners(places, () => SHARP_CORNER);
  }

  /** For fits that have ended, one a spectrum. */
  assess(fits: readonly Fit[], checkpoint: () => void): FitAssessment[] {
    const assessments = this.assessAsGiven(fits, checkpoint);
    const curves = this.illConditioned.curvesInBases(fits);
    reassessInBases(this.lossKernel, this.spectra, this.priors, fits, curves, assessments, (kernel, standIns) => {
      const objective = new Objective(kernel, this.spectra, this.settings, []);
      objective.load(this.measurements);
      return objective.assessAsGiven(standIns, checkpoint);
    });
    return assessments;
  }

  /** In the kernel's own parameters. */
  private assessAsGiven(fits: readonly Fit[], checkpoint: () => void): FitAssessment[] {
    const assessments = this.assessByLoss(fits, checkpoint);
    if (this.settings.errors !== "robust") return assessments;
    return assessments.map((assessment, i) => {
      checkpoint();
      if (!hasConverged(fits[i])) return assessment;
      return { ...assessment, information: robustInformation(this, fits[i], assessment) };
    });
  }

  private assessByLoss(fits: readonly Fit[], checkpoint: () => void): FitAssessment[] {
    const { settings, priors, measurements } = this;
    const assessments = fits.map(({ spectrum, cost, normal }): FitAssessment => {
      const variance = residualVariance(cost, measurements[spectrum]);
      return { loss: cost, chi2: cost, dispersion: variance, variance, information: normal };
    });
    if (settings.loss === "chi2" && priors.length === 0) return assessments;
    const ended = fits.filter(({ cost }) => Number.isFinite(cost));
    const curves = new Map<Fit, Float64Array>();
    this.eachCurve(ended, (fit, assessment, curve) => {
      checkpoint();
      assessments[fit.spectrum] = { ...assessment, information: fit.normal };
      curves.set(fit, curve.slice());
    });
    const measured = measureInformation(this.lossKernel, this.spectra, settings.loss, measurements, curves);
    for (const [spectrum, { information, outer }] of measured) {
      const assessment = assessments[spectrum];
      const curvature = outer?.map((entry) => entry / (2 * Math.sqrt(assessment.variance)));
      for (const { parameter: j, sd } of priors) {
        information[triangle(j) + j] += assessment.variance / sd ** 2;
        if (curvature) curvature[triangle(j) + j] += this.strengths[spectrum] / sd ** 2;
      }
      assessment.information = information;
      assessment.curvature = curvature;
    }
    return assessments;
  }

  /** The part of a fit's cost that is not the priors'. */
  lossOf({ spectrum, parameters, cost }: Fit): number {
    return cost - this.strengths[spectrum] * penaltyOf(this.priors, parameters);
  }

  /** Weighs each spectrum's priors by the noise at its best of these places. Returns those that changed by `fraction`. */
  weighPriors(places: readonly Pair[], fraction = 0): Set<number> {
    const changed = new Set<number>();
    if (this.priors.length === 0) return changed;
    for (const [spectrum, dispersion] of this.least("dispersion", places)) {
      if (Math.abs(dispersion - this.strengths[spectrum]) <= fraction * dispersion) continue;
      this.strengths[spectrum] = dispersion;
      changed.add(spectrum);
    }
    return changed;
  }

  /** Goes on from where the fits ended, unless they ended for good. */
  goOn(fits: readonly Fit[], solve: (further: Fit[]) => void): void {
    const open = fits.filter((fit) => hasConverged(fit) || ["iteration_limit", "stalled"].includes(fit.termination));
    const further = open.map((fit) => fit.from(fit.parameters));
    solve(further);
    open.forEach((fit, i) => {
      fit.adopt(further[i]);
      fit.iterations += further[i].iterations;
    });
  }

  /** By spectrum; none where the model is nowhere finite. */
  private least(measure: "loss" | "dispersion", places: readonly Pair[]): Map<number, number> {
    const least = new Map<number, number>();
    this.eachCurve(places, ({ spectrum }, assessment) => {
      const isLower = assessment[measure] < (least.get(spectrum) ?? Infinity);
      if (isLower && assessment.loss < Infinity) least.set(spectrum, assessment[measure]);
    });
    return least;
  }

  private roundCorners(places: readonly Pair[], widthOf: (spectrum: number) => number): void {
    for (const { spectrum } of places) cornerWidths(this.spectra, spectrum).fill(widthOf(spectrum));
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

export function startsOf(fits: readonly Fit[]): Pair[] {
  return fits.map(({ spectrum, start }) => ({ spectrum, parameters: start }));
}
