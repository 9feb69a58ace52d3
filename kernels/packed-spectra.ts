import { copy } from "../shared/numerics/copy.js";

/** Every run of values is padded to a multiple of this, the widest vector of any back end. */
const PADDING = 8;

/** The fields of one spectrum in `layout`: its point count, padded length, and where its runs start in `values`. */
export const LAYOUT = { points: 0, stride: 1, axes: 2, measured: 3, weight: 4, size: 5 } as const;

const NO_AXES: readonly Float64Array[] = [];

function padded(points: number): number {
  return Math.ceil(points / PADDING) * PADDING;
}

/**
 * Spectra as kernels read them: only the points to be fitted, so no kernel needs a mask. Padding repeats the last
 * point with weight zero, which is finite wherever the model is. Consecutive spectra share equal axes, and
 * weights that were given as one number.
 */
export class PackedSpectra {
  count = 0;
  /** The greatest padded length. */
  longest = 0;
  /** How much of `values` is in use. */
  used = 0;
  values = new Float64Array(1024);
  layout = new Int32Array(64 * LAYOUT.size);
  /** What the next spectrum may share: the axes, and a run of one weight. */
  private readonly shared = { axes: NO_AXES, axesAt: 0, weight: NaN, weightAt: 0, weightAxesAt: 0 };
  private lastAxis: Float64Array = new Float64Array(0);
  private lastAxisAt = -1;

  clear(): void {
    this.count = this.longest = this.used = 0;
    this.shared.axes = NO_AXES;
    this.shared.weight = NaN;
    this.lastAxisAt = -1;
  }

  /** Copies one spectrum in and returns its number. `axes` is shared with the last spectrum if it is the same array. */
  add(axes: readonly Float64Array[], measured: ArrayLike<number>, weight: ArrayLike<number> | number = 1): number {
    const { shared } = this;
    const points = measured.length;
    const stride = padded(points);
    this.reserve(stride * (axes.length + 2));
    if (shared.axes !== axes) {
      shared.axes = axes;
      shared.axesAt = this.used;
      for (const axis of axes) this.append(axis, axis[points - 1]);
    }
    const at = this.count * LAYOUT.size;
    this.layout[at + LAYOUT.points] = points;
    this.layout[at + LAYOUT.stride] = stride;
    this.layout[at + LAYOUT.axes] = shared.axesAt;
    this.layout[at + LAYOUT.measured] = this.append(measured, 0);
    this.layout[at + LAYOUT.weight] =
      typeof weight === "number" ? this.evenWeights(this.count, weight) : this.append(weight, 0);
    this.longest = Math.max(this.longest, stride);
    return this.count++;
  }

  /** Numbers a spectrum a second time, with another weight at all its points. Its values are not copied. */
  addAgain(spectrum: number, weight: number): number {
    this.reserve(this.stride(spectrum));
    const at = this.count * LAYOUT.size;
    this.layout.copyWithin(at, spectrum * LAYOUT.size, (spectrum + 1) * LAYOUT.size);
    this.layout[at + LAYOUT.weight] = this.evenWeights(spectrum, weight);
    return this.count++;
  }

  firstWeight(spectrum: number): number {
    return this.values[this.layout[spectrum * LAYOUT.size + LAYOUT.weight]];
  }

  points(spectrum: number): number {
    return this.layout[spectrum * LAYOUT.size + LAYOUT.points];
  }

  /** The padded length. */
  stride(spectrum: number): number {
    return this.layout[spectrum * LAYOUT.size + LAYOUT.stride];
  }

  /** Spectra that share an axis get the same array, if they are asked for in turn. */
  axis(spectrum: number, axis: number): Float64Array {
    const at = spectrum * LAYOUT.size;
    const start = this.layout[at + LAYOUT.axes] + axis * this.layout[at + LAYOUT.stride];
    if (start !== this.lastAxisAt) this.lastAxis = this.values.subarray(start, start + this.points(spectrum));
    this.lastAxisAt = start;
    return this.lastAxis;
  }

  run(spectrum: number, field: "measured" | "weight"): Float64Array {
    const start = this.layout[spectrum * LAYOUT.size + LAYOUT[field]];
    return this.values.subarray(start, start + this.points(spectrum));
  }

  /** Σ(weight·y)², which sets the size of rounding errors. */
  signal(spectrum: number): number {
    const { layout, values } = this;
    const at = spectrum * LAYOUT.size;
    const measured = layout[at + LAYOUT.measured];
    const weight = layout[at + LAYOUT.weight];
    let even = 0;
    let odd = 0;
    for (let i = 0, end = layout[at + LAYOUT.stride]; i < end; i += 2) {
      const a = values[(weight + i) | 0] * values[(measured + i) | 0];
      const b = values[(weight + i + 1) | 0] * values[(measured + i + 1) | 0];
      even += a * a;
      odd += b * b;
    }
    return even + odd;
  }

  /** Where a run of this weight starts that is as long as the spectrum. */
  private evenWeights(spectrum: number, weight: number): number {
    const { shared } = this;
    const axesAt = this.layout[spectrum * LAYOUT.size + LAYOUT.axes];
    if (weight !== shared.weight || axesAt !== shared.weightAxesAt) {
      shared.weight = weight;
      shared.weightAxesAt = axesAt;
      shared.weightAt = this.used;
      this.used += this.stride(spectrum);
      this.values.fill(weight, shared.weightAt, this.used).fill(0, shared.weightAt + this.points(spectrum), this.used);
    }
    return shared.weightAt;
  }

  private append(run: ArrayLike<number>, padding: number): number {
    const start = this.used;
    this.used += padded(run.length);
    copy(run, this.values, start);
    for (let i = start + run.length; i < this.used; i++) this.values[i] = padding;
    return start;
  }

  private reserve(more: number): void {
    if (this.used + more > this.values.length) {
      const values = new Float64Array(2 * (this.used + more));
      values.set(this.values);
      this.values = values;
      this.lastAxisAt = -1;
    }
    if ((this.count + 1) * LAYOUT.size > this.layout.length) {
      const layout = new Int32Array(2 * this.layout.length);
      layout.set(this.layout);
      this.layout = layout;
    }
  }
}
