import { evaluate, type Pair } from "../evaluate.js";
import { createJsKernel } from "../js/js-kernel.js";
import { type Device, type Evaluation, type Kernel, type KernelModel, type Routine, resultStride } from "../kernel.js";
import { PackedSpectra } from "../packed-spectra.js";
import { type SmearingMatrix, smearingMatrix } from "./matrix.js";

/** The axes of a smeared model: the coordinate, and then its resolution. */
export const RESOLUTION_AXES = ["dq", "slit_length", "slit_width"];

const CAPACITY = 32;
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
  readonly capacity = CAPACITY;
  readonly spectra = new Int32Array(CAPACITY);
  readonly parameters: Float64Array;
  readonly device: Device;
  private loaded = new PackedSpectra();
  private readonly fine = new PackedSpectra();
  private kept: Grid[] = [];
  /** For each loaded spectrum. */
  private states: { grid: Grid; level: number }[] = [];
  /** Each matrix's place among the inner kernel's spectra. */
  private readonly places = new Map<SmearingMatrix, number>();
  private results = new Float64Array(0);
  private columns = new Float64Array(0);

  /** `inner` is of the same model with one axis, and gives slopes. */
  constructor(
    readonly model: KernelModel,
    private readonly inner: Kernel,
  ) {
    this.device = inner.device;
    this.parameters = new Float64Array(CAPACITY * Math.max(1, model.parameterCount));
  }

  blockSize(points: number): number {
    return Math.min(2 * CAPACITY, this.inner.blockSize(points));
  }

  load(spectra: PackedSpectra): void {
    this.loaded = spectra;
    this.states = Array.from({ length: spectra.count }, (_, spectrum) => ({ grid: this.gridOf(spectrum), level: 0 }));
    this.places.clear();
    this.fine.clear();
  }

  start(routine: Routine, count: number): void {
    const { parameterCount } = this.model;
    const stride = resultStride(routine, this.model, this.loaded);
    if (this.results.length < count * stride) this.results = new Float64Array(count * stride);
    const pairs = Array.from({ length: count }, (_, i) => ({
      spectrum: this.spectra[i],
      parameters: this.parameters.subarray(i * parameterCount, (i + 1) * parameterCount),
    }));
    this.smear(pairs, 0, routine === "normal", (i, points) => {
      if (routine === "curve") this.results.set(this.columns.subarray(0, points), i * stride);
      else this.sumProducts(pairs[i].spectrum, routine === "normal" ? this.model.freeCount : 0, i * stride);
    });
  }

  wait(): Float64Array {
    return this.results;
  }

  refine(pairs: readonly Pair[]): ReadonlySet<number> {
    const changed = new Set<number>();
    const canRefine = ({ spectrum }: Pair): boolean =>
      this.states[spectrum].level < FINEST_LEVEL && this.matrixOf(spectrum, 0).weights.length < MOST_WEIGHTS;
    for (let open = pairs.filter(canRefine); open.length > 0; ) {
      const coarse: Float64Array[] = [];
      const unsettled = new Set<number>();
      this.smear(open, 0, false, (_, points) => coarse.push(this.columns.slice(0, points)));
      this.smear(open, 1, false, (i) => {
        const measured = this.loaded.run(open[i].spectrum, "measured");
        const differs = (value: number, k: number): boolean =>
          Math.abs(value - this.columns[k]) > TOLERANCE * Math.max(Math.abs(value), Math.abs(measured[k]));
        if (coarse[i].some(differs)) unsettled.add(open[i].spectrum);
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

  /** For each pair in turn, fills `columns` with the smeared slopes, if wanted, and curve; then calls `receive`. */
  private smear(
    pairs: readonly Pair[],
    finer: number,
    withSlopes: boolean,
    receive: (position: number, points: number) => void,
  ): void {
    const { fine, places } = this;
    const before = fine.count;
    const requests = pairs.map(({ spectrum, parameters }, position) => {
      const matrix = this.matrixOf(spectrum, finer);
      if (!places.has(matrix)) places.set(matrix, fine.add([matrix.q], matrix.q));
      return { spectrum: places.get(matrix) as number, parameters, matrix, position };
    });
    if (fine.count > before) this.inner.load(fine);
    const count = withSlopes ? this.model.freeCount + 1 : 1;
    evaluate(
      this.inner,
      fine,
      withSlopes ? "normal" : "curve",
      requests,
      ({ spectrum, matrix, position }, values, at) => {
        const points = matrix.firsts.length;
        if (this.columns.length < count * points) this.columns = new Float64Array(count * points);
        for (let column = 0; column < count; column++)
          multiply(matrix, values, at + column * fine.stride(spectrum), this.columns, column * points);
        receive(position, points);
      },
    );
  }

  /** From `columns`, the lower triangle of [J r]ᵀ[J r], with `free` columns in J. */
  private sumProducts(spectrum: number, free: number, at: number): void {
    const { columns, results } = this;
    const { loss } = this.model;
    const [measured, weight] = [this.loaded.run(spectrum, "measured"), this.loaded.run(spectrum, "weight")];
    const points = measured.length;
    for (let i = 0, last = free * points; i < points; i++, last++) {
      const lossAt = loss?.at(columns[last], measured[i], weight[i]);
      columns[last] = lossAt ? lossAt[0] : weight[i] * (columns[last] - measured[i]);
      for (let j = 0; j < free; j++) columns[j * points + i] *= lossAt ? lossAt[1] : weight[i];
    }
    for (let row = 0, entry = at; row <= free; row++) {
      for (let column = 0; column <= row; column++) {
        let sum = 0;
        for (let a = row * points, b = column * points, end = a + points; a < end; a++, b++)
          sum += columns[a] * columns[b];
        results[entry++] = sum;
      }
    }
  }
}

function multiply(
  { firsts, starts, weights }: SmearingMatrix,
  values: Float64Array,
  from: number,
  out: Float64Array,
  to: number,
): void {
  for (let row = 0; row < firsts.length; row++) {
    const end = starts[row + 1];
    let even = 0;
    let odd = 0;
    let k = starts[row];
    let at = from + firsts[row];
    for (; k + 1 < end; k += 2, at += 2) {
      even += weights[k] * values[at];
      odd += weights[k + 1] * values[at + 1];
    }
    out[to + row] = k < end ? even + odd + weights[k] * values[at] : even + odd;
  }
}
