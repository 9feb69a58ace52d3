import type { ResidentSolver } from "./fit-batch.js";
import type { Graph } from "./graph/graph.js";
import type { Node } from "./graph/node.js";
import type { PackedSpectra } from "./packed-spectra.js";
import type { SmearingMatrix } from "./smearing/matrix.js";

/** A model as the back ends take it. It holds no names and no parameter values. */
export interface KernelModel {
  graph: Graph;
  curve: Node;
  axisCount: number;
  parameterCount: number;
  /** The free parameters come first; only they get a Jacobian column. */
  freeCount: number;
  /** Takes the place of weight × (model − y) in the `cost` and `normal` routines. */
  loss?: Loss;
  /** Makes `normal` give the model's derivative by each free parameter and then the model, each as a padded curve. */
  givesSlopes?: boolean;
  /** The functions of the parameters whose values and variances a resident solver reports. Without them there is none. */
  reported?: readonly Node[];
  /** For each free parameter, the free one that takes away all its effect by being zero, or −1. */
  silencedBy?: readonly number[];
}

/** A residual whose square is one point's part of the cost, and its derivative by the model. Both are 0 at weight 0. */
export interface Loss {
  lower(graph: Graph, model: Node, measured: Node, weight: Node): [residual: Node, slope: Node];
  /** The same two, which last until the next call. */
  at(model: number, measured: number, weight: number): Float64Array;
  /** Corners, rounded over widths that shrink until single precision cannot show them. */
  hasCorners?: boolean;
  /** Where they are not those of least squares. */
  measures?(graph: Graph, model: Node, measured: Node, weight: Node): PointMeasures;
  /** (slope·measured)² for a perfect fit, if it has a cheaper form than `lower` gives. */
  signal?(graph: Graph, measured: Node, weight: Node): Node;
}

/** A point's part of chi-square; and the model, and the data less the model, on a scale where the noise is even. */
export type PointMeasures = Record<"chi2" | "model" | "residual", Node>;

export type Precision = "double" | "single";

/** The finest tolerance that a kernel of each precision can show, and the rounding error of its model as a fraction. */
export const PRECISION_LIMITS: Record<Precision, { tolerance: number; epsilon: number }> = {
  double: { tolerance: 0, epsilon: Number.EPSILON },
  single: { tolerance: 1e-4, epsilon: 2 ** -23 },
};

export interface Device {
  backend: "cpu" | "opencl" | "js";
  description: string;
  precision: Precision;
}

/**
 * What a kernel can return for one (spectrum, parameters) pair, with r = weight × (model − y) and J = ∂r/∂free:
 * - `curve`: the model at each point;
 * - `cost`: rᵀr;
 * - `normal`: the lower triangle of [J r]ᵀ[J r] by rows, so JᵀJ, then Jᵀr, then the cost.
 */
export type Routine = "curve" | "cost" | "normal";

/** Room for `capacity` pairs. Fill in the first few, `start` them, then `wait` before reading or refilling. */
export interface Evaluation {
  readonly capacity: number;
  /** Which loaded spectrum each pair is for. */
  readonly spectra: Int32Array;
  /** `parameterCount` values a pair. */
  readonly parameters: Float64Array;
  /** A device that has long work to do may call `checkpoint` meanwhile, which may throw to cancel. */
  start(routine: Routine, count: number, checkpoint?: () => void): void;
  /** The results, `resultStride` apart. They last until the next `start`. */
  wait(): Float64Array;
}

export interface SmearedPair {
  spectrum: number;
  parameters: Float64Array;
  matrix: SmearingMatrix;
}

/** Applies smearing matrices to the curves and slopes of a kernel that gives them, in the place where they are. */
export interface Smearer {
  /** How many pairs are best run together. */
  readonly capacity: number;
  /** Takes the measured spectra. */
  load(spectra: PackedSpectra): void;
  /** Writes a routine's results for the smeared model, `resultStride` apart. */
  run(routine: Routine, pairs: readonly SmearedPair[], results: Float64Array, checkpoint?: () => void): void;
}

export interface Kernel {
  readonly device: Device;
  readonly model: KernelModel;
  /** More than one when the device can work on one while the host reads another. */
  readonly evaluations: readonly Evaluation[];
  readonly resident?: ResidentSolver;
  /** How many spectra of that length are best loaded together. */
  blockSize(points: number): number;
  /** The spectra stay resident, and must not change, until the next `load`. */
  load(spectra: PackedSpectra): void;
  /** Refines what it approximates until it has converged for these pairs. Returns the spectra whose curves changed. */
  refine?(pairs: readonly { spectrum: number; parameters: Float64Array }[]): ReadonlySet<number>;
  /** For a kernel that wraps others: the same on the JavaScript back end, to check a device against. */
  onHost?(): Kernel;
  /** For a kernel that wraps others: the same on the JavaScript back end with `givesSlopes`, if it can. */
  withSlopes?(): Kernel | undefined;
  /** For a kernel with `givesSlopes` on a device: what smears them there, for this smeared model. */
  smearerFor?(model: KernelModel): Smearer;
  /** Returns if the work that threw `error` is worth repeating in the smaller blocks that it now asks for; else throws. */
  recoverFrom(error: unknown): void;
  dispose(): void;
}

/** A kernel that gives slopes is part of a wrapper, which alone knows the residuals. */
export function hasResidentSolver({ freeCount, reported = [], givesSlopes }: KernelModel): boolean {
  return freeCount > 0 && reported.length > 0 && !givesSlopes;
}

/** Where row `row` starts in a lower triangle stored by rows; also the size of a triangle with that many rows. */
export function triangle(row: number): number {
  return (row * (row + 1)) >> 1;
}

/** Whether a routine's results are values at each point, and not sums. */
export function givesCurves(routine: Routine, model: KernelModel): boolean {
  return routine === "curve" || (routine === "normal" && model.givesSlopes === true);
}

export function resultStride(routine: Routine, model: KernelModel, spectra: PackedSpectra): number {
  if (routine === "curve") return spectra.longest;
  if (givesCurves(routine, model)) return spectra.longest * (model.freeCount + 1);
  return routine === "cost" ? 1 : triangle(model.freeCount + 1);
}
