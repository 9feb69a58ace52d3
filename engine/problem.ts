import { loadNativeScans, type NativeScans } from "../kernels/cpu/scans/native-scans.js";
import type { ComposedModel } from "../models/compose.js";
import { isUnset } from "../models/peak-parameters.js";
import { StartingValues } from "../models/starts.js";
import { kept } from "../shared/numerics/interpolation.js";
import type { FitSettings } from "../shared/recipe/fit-schema.js";
import type { FitRecipe } from "../shared/recipe/recipe.js";
import type { SpectrumBatch } from "../shared/spectra.js";
import { Fit } from "../solvers/fit.js";
import { SHARP_CORNER } from "../solvers/losses.js";
import { matchAxes } from "./prepare/axes.js";
import { PointPicker } from "./prepare/points.js";
import { asRead, Preparation, type Prepared } from "./prepare/preparation.js";
import { reasonToSkip } from "./prepare/screening.js";
import { restartAsFitspy } from "./starts/fitspy-starts.js";

/** A spectrum that is ready for the solver. It lasts until the next is built. */
export interface Problem {
  prepared: Prepared;
  /** The parameters that are fitted to it. */
  free: number;
  /** The peaks that are held at zero height. */
  absent: readonly string[];
  /** Whether the loss is chi-square as it stands, so that errors need no scaling. */
  isAbsolute: boolean;
}

export const NONE_ABSENT: readonly string[] = [];

export interface Refusal {
  reason: string;
  points: number;
}

/** Turns spectra as they were read into what the solver is given: prepared points, starting values and bounds. */
export interface ProblemBuilder {
  /** The columns that say what was done to them. */
  readonly measured: readonly string[];
  /** A function that builds the problem of any row of the batch, and writes its start and bounds to `fit`. */
  forBatch(batch: SpectrumBatch): (row: number, fit: Fit) => Problem | Refusal;
}

interface BuilderOptions {
  /** Whether other spectra help to fix the parameters, so that any number of points will do. */
  isHelped?: boolean;
  /** Whether the passes over a spectrum may be made in native code. */
  mayCompile?: boolean;
}

/** The native scans save up to 10 ns a point, which after this many repays the milliseconds that loading them takes. */
const POINTS_WORTH_SCANS = 500_000;

export class SpectrumProblemBuilder implements ProblemBuilder {
  private readonly preparation: Preparation;
  private readonly starts: StartingValues;
  private readonly hasAngles: boolean;
  private pointsSeen = 0;
  private scans?: NativeScans;

  constructor(
    private readonly recipe: FitRecipe,
    private readonly model: ComposedModel,
    private readonly options: BuilderOptions = {},
  ) {
    this.preparation = new Preparation(recipe.prepare, options.mayCompile ?? false);
    this.hasAngles = model.parameters.some(({ needsPattern }) => needsPattern);
    this.starts = new StartingValues(model);
  }

  get measured(): string[] {
    return this.preparation.measured;
  }

  forBatch(batch: SpectrumBatch): (row: number, fit: Fit) => Problem | Refusal {
    const { model, recipe } = this;
    const axes = matchAxes(model.axes, batch.axes);
    if (typeof axes === "string") return () => ({ reason: axes, points: 0 });
    const picker = new PointPicker(batch, axes, recipe.prepare.range);
    const scans = this.scansFor(batch)?.forPoints(picker.whole.x.length);
    const problem = { prepared: asRead(picker.whole), free: 0, absent: NONE_ABSENT, isAbsolute: false };
    // Starts that the recipe gives have bounds that depend only on x.
    const usual = model.parameters.some(isUnset) || batch.count < 2 ? undefined : new Fit(model);
    if (usual) this.starts.write(picker.whole.axes[0], picker.whole.y, usual);
    const { loss, starts, scale_errors: scalesErrors } = recipe.fit;
    return (row, fit) => {
      const read = picker.pick(row, scans);
      const native = scans?.forPoints(read.y.length);
      const whole = reasonToSkip(read, picker.whole.x.length, model) ?? this.preparation.apply(read, native);
      const prepared = typeof whole === "string" ? whole : suitedTo(loss, whole);
      if (typeof prepared === "string") return { reason: prepared, points: read.y.length };
      const { y, weight } = prepared.fitted;
      if (usual && read === picker.whole) fit.pose(usual);
      else this.starts.write(read.axes[0], prepared.clean, fit, native);
      const absent = starts === "fitspy" ? restartAsFitspy(model, prepared, fit) : NONE_ABSENT;
      const free =
        absent.length === 0 && !this.hasAngles
          ? model.freeCount
          : fit.lower.filter((bound, j) => bound < fit.upper[j]).length;
      const knowsNoise = loss === "poisson" || (loss === "chi2" && weight !== undefined);
      problem.prepared = prepared;
      problem.free = free;
      problem.absent = absent;
      problem.isAbsolute = knowsNoise && !scalesErrors;
      return tooShort(y.length, this.options.isHelped ? 0 : free, knowsNoise) ?? problem;
    };
  }

  /** They change no result, so it does not matter from which spectrum on they are used. */
  private scansFor({ count, points }: SpectrumBatch): NativeScans | undefined {
    const wasShort = this.pointsSeen < POINTS_WORTH_SCANS;
    this.pointsSeen += count * points;
    if (this.options.mayCompile && wasShort && this.pointsSeen >= POINTS_WORTH_SCANS) this.scans = loadNativeScans();
    return this.scans;
  }
}

/** With sigma, as many points as parameters still give errors. */
export function tooShort(points: number, free: number, knowsNoise: boolean): Refusal | undefined {
  if (points >= Math.max(1, free + (knowsNoise ? 0 : 1))) return undefined;
  return { reason: `too short: ${points} usable points for ${free} free parameters`, points };
}

function hasNegative(values: Float64Array): boolean {
  for (let i = 0; i < values.length; i++) if (values[i] < 0) return true;
  return false;
}

/** The points that the loss can take, or why it can take none. */
function suitedTo(loss: FitSettings["loss"], prepared: Prepared): Prepared | string {
  const { y, fitted } = prepared;
  if (loss === "poisson" && hasNegative(fitted.y)) return "the poisson loss needs counts, but a value is negative";
  if (loss !== "log_error" || fitted.y.every((value) => value > 0)) return prepared;
  const dropped = Uint8Array.from(y, (value, i) => (value > 0 ? (prepared.dropped?.[i] ?? 0) : 1));
  if (!dropped.includes(0)) return "the log_error loss needs values above zero, and there is none";
  const unfit = Uint8Array.from(fitted.y, (value) => (value > 0 ? 0 : 1));
  const axes = fitted.axes.map((axis) => kept(axis, unfit));
  return {
    ...prepared,
    dropped,
    fitted: { axes, y: kept(fitted.y, unfit), weight: fitted.weight && kept(fitted.weight, unfit) },
  };
}

/** What the Poisson loss takes in the place of a weight. */
export function countsPerUnit({ measures }: Prepared): number {
  return 1 / (measures.scale ?? 1);
}

/** For the losses that have no use for sigma, what the kernel takes in its place: counts per unit of y, or corner widths. */
export function lossArguments(loss: FitSettings["loss"], prepared: Prepared): Float64Array | undefined {
  if (loss !== "poisson" && loss !== "log_error") return undefined;
  return new Float64Array(prepared.fitted.y.length).fill(loss === "poisson" ? countsPerUnit(prepared) : SHARP_CORNER);
}

/** A curve, its data and their weights, on a scale where the noise that the loss assumes is the same at all points. */
export function evened(
  loss: FitSettings["loss"],
  curve: Float64Array,
  y: Float64Array,
  weight: Float64Array,
): [curve: Float64Array, y: Float64Array, weight: Float64Array] {
  if (loss !== "poisson" && loss !== "log_error") return [curve, y, weight];
  // Anscombe's transform for counts.
  const even = (value: number, i: number): number =>
    loss === "poisson" ? Math.sqrt(weight[i] * value + 3 / 8) : Math.log(value);
  return [curve.map(even), y.map(even), weight.map(() => 1)];
}
