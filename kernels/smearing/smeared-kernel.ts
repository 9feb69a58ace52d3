import type { Pair } from "../evaluate.js";
import { createJsKernel } from "../js/js-kernel.js";
import {
  type Device,
  type Evaluation,
  type Kernel,
  type KernelModel,
  type Routine,
  resultStride,
  type Smearer,
} from "../kernel.js";
import { PackedSpectra } from "../packed-spectra.js";
import { HostSmearer } from "./host-smearer.js";
import { type SmearingMatrix, smearingMatrix } from "./matrix.js";

/** The axes of a smeared model: the coordinate, and then its resolution. */
export const RESOLUTION_AXES = ["dq", "slit_length", "slit_width"];

/** A level is fine enough when the next changes no point by more than this fraction. */
const TOLERANCE = 1e-4;
const FINEST_LEVEL = 9;
const MOST_WEIGHTS = 4e6;
const GRIDS_KEPT = 8;

/** One set of q and resolution, with its matrices by level. */
interface Grid {
  axes: Float64Array[];
  levels: SmearingMatrix[];
}

/** A model of q alone as an instrument sees it. The inner kernel gives the true curve and its slopes on a finer grid. */
export class SmearedKernel implements Kernel, Evaluation {
  readonly evaluations = [this];
  readonly capacity: number;
  readonly spectra: Int32Array;
  readonly parameters: Float64Array;
  readonly device: Device;
  private loaded = new PackedSpectra();
  private readonly smearer: Smearer;
  private kept: Grid[] = [];
  /** For each loaded spectrum. */
  private states: { grid: Grid; level: number }[] = [];
  private results = new Float64Array(0);

  /** `inner` is of the same model with one axis, and gives slopes. */
  constructor(
    readonly model: KernelModel,
    private readonly inner: Kernel,
  ) {
    this.device = inner.device;
    this.smearer = inner.smearerFor?.(model) ?? new HostSmearer(model, inner);
    this.capacity = this.smearer.capacity;
    this.spectra = new Int32Array(this.capacity);
    this.parameters = new Float64Array(this.capacity * Math.max(1, model.parameterCount));
  }

  blockSize(points: number): number {
    return Math.min(2 * this.capacity, this.inner.blockSize(points));
  }

  load(spectra: PackedSpectra): void {
    this.loaded = spectra;
    this.states = Array.from({ length: spectra.count }, (_, spectrum) => ({ grid: this.gridOf(spectrum), level: 0 }));
    this.smearer.load(spectra);
  }

  start(routine: Routine, count: number, checkpoint?: () => void): void {
    const { parameterCount } = this.model;
    const stride = resultStride(routine, this.model, this.loaded);
    if (this.results.length < count * stride) this.results = new Float64Array(count * stride);
    const pairs = Array.from({ length: count }, (_, i) => ({
      spectrum: this.spectra[i],
      parameters: this.parameters.subarray(i * parameterCount, (i + 1) * parameterCount),
      matrix: this.matrixOf(this.spectra[i], 0),
    }));
    this.smearer.run(routine, pairs, this.results, checkpoint);
  }

  wait(): Float64Array {
    return this.results;
  }

  refine(pairs: readonly Pair[]): ReadonlySet<number> {
    const changed = new Set<number>();
    const canRefine = ({ spectrum }: Pair): boolean =>
      this.states[spectrum].level < FINEST_LEVEL && this.matrixOf(spectrum, 0).weights.length < MOST_WEIGHTS;
    for (let open = pairs.filter(canRefine); open.length > 0; ) {
      const [coarse, fine] = [this.curvesOf(open, 0), this.curvesOf(open, 1)];
      const unsettled = new Set<number>();
      open.forEach(({ spectrum }, i) => {
        const at = i * this.loaded.longest;
        const differs = (measured: number, k: number): boolean =>
          Math.abs(coarse[at + k] - fine[at + k]) > TOLERANCE * Math.max(Math.abs(coarse[at + k]), Math.abs(measured));
        if (this.loaded.run(spectrum, "measured").some(differs)) unsettled.add(spectrum);
      });
      for (const spectrum of unsettled) {
        this.states[spectrum].level++;
        changed.add(spectrum);
      }
      open = open.filter((pair) => unsettled.has(pair.spectrum) && canRefine(pair));
    }
    return changed;
  }

  onHost(): Kernel {
    return new SmearedKernel(this.model, createJsKernel(this.inner.model));
  }

  recoverFrom(error: unknown): void {
    this.inner.recoverFrom(error);
  }

  dispose(): void {
    this.inner.dispose();
  }

  private gridOf(spectrum: number): Grid {
    const axes = [0, 1, 2, 3].map((axis) => this.loaded.axis(spectrum, axis));
    const bytes = (values: Float64Array): Buffer => Buffer.from(values.buffer, values.byteOffset, values.byteLength);
    const known = this.kept.find((grid) => grid.axes.every((values, axis) => bytes(values).equals(bytes(axes[axis]))));
    if (known) return known;
    this.kept = [{ axes: axes.map((values) => values.slice()), levels: [] }, ...this.kept.slice(0, GRIDS_KEPT - 1)];
    return this.kept[0];
  }

  private matrixOf(spectrum: number, finer: number): SmearingMatrix {
    const { grid, level } = this.states[spectrum];
    grid.levels[level + finer] ??= smearingMatrix(grid.axes, level + finer);
    return grid.levels[level + finer];
  }

  /** Each pair's smeared curve, `loaded.longest` apart, on a grid that is this many levels finer than its own. */
  private curvesOf(pairs: readonly Pair[], finer: number): Float64Array {
    const curves = new Float64Array(pairs.length * this.loaded.longest);
    const smeared = pairs.map(({ spectrum, parameters }) => ({
      spectrum,
      parameters,
      matrix: this.matrixOf(spectrum, finer),
    }));
    this.smearer.run("curve", smeared, curves);
    return curves;
  }
}
