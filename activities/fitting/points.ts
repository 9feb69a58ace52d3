import type { SpectrumBatch } from "../../shared/spectra.js";

/** The names under which a file's only axis may be asked for. */
const MAIN_AXIS = ["x", "q"];

/** A model's coordinates among a file's, or why they are not there. A model that uses none still needs its points. */
export function matchAxes(wanted: readonly string[], axes: SpectrumBatch["axes"]): Float64Array[] | string {
  const main = MAIN_AXIS.map((name) => axes[name]).find(Boolean);
  if (wanted.length === 0) return [main ?? Object.values(axes)[0]];
  const matched = wanted.map((name) => axes[name] ?? (MAIN_AXIS.includes(name) ? main : undefined));
  const missing = wanted.filter((_, axis) => !matched[axis]);
  return missing.length === 0
    ? matched
    : `the model needs ${missing.join(", ")}, but the data has ${Object.keys(axes).join(", ")}`;
}

/** The points of one spectrum that are to be fitted. The arrays last until the next spectrum is picked. */
export interface Points {
  axes: readonly Float64Array[];
  y: Float64Array;
  weight?: Float64Array;
}

/** Picks the usable points in range from each spectrum of a batch, in order of x, so the file's direction has no effect. */
export class PointPicker {
  private readonly order: Int32Array;
  /** 1 or −1 if the picked points are one unbroken stretch of the file, which is copied whole; else 0. */
  private readonly direction: number;
  private readonly whole: Points;

  constructor(
    private readonly batch: SpectrumBatch,
    axes: readonly Float64Array[],
    [low, high]: readonly [number, number] = [-Infinity, Infinity],
  ) {
    const x = batch.axes.x ?? Object.values(batch.axes)[0];
    const order = new Int32Array(batch.points);
    let count = 0;
    let ascends = true;
    for (let i = 0; i < batch.points; i++) {
      let isUsable = x[i] >= low && x[i] <= high;
      for (const axis of axes) isUsable &&= Number.isFinite(axis[i]);
      if (!isUsable) continue;
      ascends &&= count === 0 || x[i] >= x[order[count - 1]];
      order[count++] = i;
    }
    this.order = order.subarray(0, count);
    if (!ascends) this.order.sort((a, b) => x[a] - x[b] || a - b);
    const step = order[1] - order[0];
    const isStretch =
      count > 1 && Math.abs(step) === 1 && this.order.every((point, i) => point === order[0] + step * i);
    this.direction = isStretch ? step : 0;
    this.whole = {
      axes: axes.map((axis) => this.gather(axis, 0, new Float64Array(count))),
      y: new Float64Array(count),
      weight: batch.sigma && new Float64Array(count),
    };
  }

  get pointsInRange(): number {
    return this.order.length;
  }

  pick(row: number): Points {
    const { batch, whole } = this;
    const { y, weight } = whole;
    this.gather(batch.y, row * batch.points, y);
    let usable = 0;
    if (weight && batch.sigma) {
      this.gather(batch.sigma, row * batch.points, weight);
      for (let i = 0; i < y.length; i++) {
        weight[i] = 1 / weight[i];
        if (!(weight[i] > 0 && weight[i] < Infinity)) y[i] = NaN;
      }
    }
    for (let i = 0; i < y.length; i++) if (Number.isFinite(y[i])) usable++;
    if (usable === y.length) return whole;
    const keep = (values: Float64Array): Float64Array => values.filter((_, i) => Number.isFinite(y[i]));
    return { axes: whole.axes.map(keep), y: keep(y), weight: weight && keep(weight) };
  }

  private gather(from: Float32Array | Float64Array, start: number, to: Float64Array): Float64Array {
    const { order } = this;
    if (this.direction === 0) {
      for (let i = 0; i < order.length; i++) to[i] = from[start + order[i]];
      return to;
    }
    const first = start + Math.min(order[0], order[order.length - 1]);
    to.set(from.subarray(first, first + order.length));
    if (this.direction < 0) to.reverse();
    return to;
  }
}
