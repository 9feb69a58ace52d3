import type { QuantityProgram } from "../kernels/js/quantities.js";
import type { ComposedModel } from "../models/compose.js";
import type { Column, Columns, FitStatus, Quantity } from "../shared/protocol/fit-results.js";
import type { FitSettings } from "../shared/recipe/fit-schema.js";
import type { Assessment, FitAssessment } from "../solvers/assessment.js";
import { Covariance, ON_BOUND } from "../solvers/covariance.js";
import { type Fit, hasConverged, type Termination } from "../solvers/fit.js";
import type { ResidualShape } from "./residuals.js";

const OUTCOMES: Record<Termination, { status: FitStatus; reason: string }> = {
  tolerance: { status: "converged", reason: "within tolerance" },
  rounding: { status: "converged", reason: "at the limit of rounding" },
  coarse_coefficients: {
    status: "converged",
    reason: "within tolerance; x is so far from zero that the coefficients give the curve only roughly: use polynomial",
  },
  nothing_free: { status: "converged", reason: "no free parameter" },
  iteration_limit: { status: "max_iterations", reason: "not at a minimum after fit.max_iterations steps" },
  stalled: {
    status: "failed",
    reason: "stalled short of a minimum: the model has a kink here, or parameters that run away together",
  },
  plateau: { status: "failed", reason: "stuck where the model has no slope in" },
  runaway: { status: "failed", reason: "no minimum at any finite value of" },
  unresolved: {
    status: "failed",
    reason:
      "lost in rounding, as x is too far from zero for its range: write the formula in (x - c), with c a number near the middle of x",
  },
  not_finite: { status: "failed", reason: "the model or its derivative is not finite at the starting values" },
};

/** What the rows need to know about a fitted spectrum. */
export interface FittedSpectrum {
  row: number;
  points: number;
  free: number;
  /** The peaks that were held at zero height. */
  absent: readonly string[];
  /** How many parameters were fitted, and then held with an absent peak. */
  givenUp?: number;
  /** Whether the loss is chi-square as it stands. */
  isAbsolute: boolean;
  warning?: string;
}

/** −2·ln(likelihood) up to a constant; NaN where the loss is no likelihood. `log_error`'s is Laplace's. */
function devianceOf(name: FitSettings["loss"], loss: number, { isAbsolute, points }: FittedSpectrum): number {
  if (isAbsolute) return loss;
  if (name === "soft_l1" || name === "poisson" || !(loss > 0)) return NaN;
  return (name === "log_error" ? 2 : 1) * points * Math.log(loss / points);
}

/** Of a peak that is not there, only the height and the area are known, and what a tie lets another peak fix. */
function isKnownWithout(
  absent: readonly string[],
  { component, name }: Quantity,
  parameters: Int32Array,
  { lower, upper }: Fit,
): boolean {
  if (!absent.includes(component) || name === "ampli" || name === "area") return true;
  return parameters.length > 0 && parameters.every((j) => lower[j] < upper[j]);
}

function areHeld(parameters: Int32Array, { lower, upper }: Fit): boolean {
  return parameters.every((j) => lower[j] === upper[j]);
}

function listed(cause: string, names: string): string {
  return names ? `; ${cause}: ${names.slice(2)}` : "";
}

/** The result columns of a set of spectra, filled in row by row. */
export class ResultRows {
  readonly columns: Columns = new Map();
  private readonly values: Float64Array[] = [];
  private readonly errors: Float64Array[] = [];
  private readonly measures: Record<
    "cost" | "chi2" | "chi2_reduced" | "points" | "iterations" | "aic" | "bic",
    Float64Array
  >;
  private readonly residuals: Record<keyof ResidualShape, Float64Array>;
  private readonly status: (string | null)[];
  private readonly reason: (string | null)[];
  private readonly program: QuantityProgram;
  private readonly covariance: Covariance;
  private readonly found: Record<"values" | "errors", Float64Array>;

  constructor(
    private readonly model: ComposedModel,
    private readonly count: number,
    measured: readonly string[],
    private readonly loss: FitSettings["loss"],
  ) {
    const numbers = (name: string): Float64Array => this.addNumbers(name);
    for (const { column } of model.quantities) {
      this.values.push(numbers(column));
      this.errors.push(numbers(`${column}_err`));
    }
    this.measures = {
      cost: numbers("cost"),
      chi2: numbers("chi2"),
      chi2_reduced: numbers("chi2_reduced"),
      points: numbers("points"),
      iterations: numbers("iterations"),
      aic: numbers("aic"),
      bic: numbers("bic"),
    };
    this.residuals = {
      spike: numbers("residual_spike"),
      bump: numbers("residual_bump"),
      at: numbers("residual_x"),
      next: numbers("residual_spike_2"),
      nextAt: numbers("residual_x_2"),
      signal: numbers("signal_to_noise"),
    };
    for (const name of measured) numbers(name);
    this.status = new Array(count).fill(null);
    this.reason = new Array(count).fill(null);
    this.columns.set("status", this.status).set("reason", this.reason);
    this.program = model.quantityProgram();
    this.found = { values: new Float64Array(this.values.length), errors: new Float64Array(this.values.length) };
    this.covariance = new Covariance(model.freeCount);
  }

  addNumbers(name: string): Float64Array {
    const column = new Float64Array(this.count).fill(NaN);
    this.columns.set(name, column);
    return column;
  }

  addTexts(name: string): void {
    this.columns.set(name, new Array(this.count).fill(null));
  }

  /** Writes to a column that was added. */
  set(name: string, row: number, value: number | string): void {
    (this.columns.get(name) as Column)[row] = value;
  }

  /** Adds to a recorded row's reason. */
  remark(row: number, words: string): void {
    this.reason[row] += `; ${words}`;
  }

  /** Takes over the first `count` rows of an earlier try at the same spectra. */
  restore(earlier: Columns, count: number): void {
    for (const [name, column] of earlier)
      for (let row = 0; row < count; row++) (this.columns.get(name) as Column)[row] = column[row];
  }

  skip(row: number, points: number, reason: string): void {
    this.measures.points[row] = points;
    this.status[row] = "skipped";
    this.reason[row] = reason;
  }

  /** What the preparation did to a spectrum. */
  recordPreparation(row: number, measures: Record<string, number | undefined>): void {
    for (const name in measures) (this.columns.get(name) as Float64Array)[row] = measures[name] ?? NaN;
  }

  record(spectrum: FittedSpectrum, fit: Fit, assessment: FitAssessment): void {
    const { values, errors } = this.found;
    const { information, inBasis, variance } = assessment;
    if (fit.termination !== "not_finite") {
      const results = this.program.evaluate(fit.parameters);
      const hasErrors = hasConverged(fit);
      if (hasErrors) this.covariance.prepare(fit, information);
      this.program.entries.forEach(({ at, parameters }, i) => {
        values[i] = results[at];
        if (hasErrors && parameters.length > 0)
          errors[i] = (inBasis ?? this.covariance).error(parameters, results, at + 1, variance);
      });
    }
    this.recordFound(spectrum, fit, assessment, values, errors);
  }

  /** The same, given the quantities' values, and their errors as `Covariance.error` gives them. */
  recordFound(
    spectrum: FittedSpectrum,
    fit: Fit,
    assessment: Pick<Assessment, "loss" | "chi2">,
    values: Float64Array,
    errors: Float64Array,
  ): void {
    const { row, points, free, absent, isAbsolute, warning } = spectrum;
    const { measures, model, program } = this;
    let { status, reason } = OUTCOMES[fit.termination];
    const freedom = points - free;
    measures.cost[row] = fit.cost;
    measures.chi2[row] = assessment.chi2;
    measures.chi2_reduced[row] = freedom > 0 ? assessment.chi2 / freedom : NaN;
    measures.points[row] = points;
    measures.iterations[row] = fit.iterations;
    const deviance = devianceOf(this.loss, assessment.loss, spectrum);
    // A noise level that is not known is one more fitted parameter.
    // Those that were given up count too, or a model with a spare peak would tie with the one without it.
    const fitted = free + (spectrum.givenUp ?? 0) + (isAbsolute ? 0 : 1);
    measures.aic[row] = deviance + 2 * fitted;
    measures.bic[row] = deviance + Math.log(points) * fitted;
    if (fit.termination === "plateau" || fit.termination === "runaway") {
      const { component, name } = model.parameters[fit.culprit];
      reason += ` ${component}_${name}; give it a nearer start or bounds`;
    }
    if (fit.termination !== "not_finite") {
      for (let i = 0; i < this.values.length; i++) {
        const value = values[i];
        const isKnown =
          absent.length === 0 || isKnownWithout(absent, model.quantities[i], program.entries[i].parameters, fit);
        this.values[i][row] = isKnown && Number.isFinite(value) ? value : NaN;
      }
      if (status === "converged") reason += this.recordErrors(spectrum, fit, errors);
    }
    if (absent.length > 0) reason += `; in the noise, so not fitted: ${absent.join(", ")}`;
    this.status[row] = status;
    this.reason[row] = warning ? `${reason}; ${warning}` : reason;
  }

  recordResiduals(row: number, { spike, bump, signal, at, next, nextAt }: ResidualShape, x: Float64Array): void {
    this.residuals.spike[row] = spike;
    this.residuals.bump[row] = bump;
    this.residuals.at[row] = x[at];
    this.residuals.next[row] = next;
    this.residuals.nextAt[row] = Number.isNaN(next) ? NaN : x[nextAt];
    this.residuals.signal[row] = signal;
  }

  /** Returns the words on those that have no error. */
  private recordErrors({ row, absent }: FittedSpectrum, fit: Fit, errors: Float64Array): string {
    const { entries } = this.program;
    let held = "";
    let onBound = "";
    let undetermined = "";
    for (let i = 0; i < entries.length; i++) {
      const { parameters } = entries[i];
      if (parameters.length === 0 || (absent.length > 0 && absent.includes(this.model.quantities[i].component)))
        continue;
      const error = errors[i];
      if (!(error < 0)) this.errors[i][row] = error;
      else if (areHeld(parameters, fit)) held += `, ${this.model.quantities[i].column}`;
      else if (error === ON_BOUND) onBound += `, ${this.model.quantities[i].column}`;
      else undetermined += `, ${this.model.quantities[i].column}`;
    }
    return listed("held", held) + listed("on a bound", onBound) + listed("not determined by the data", undetermined);
  }
}
