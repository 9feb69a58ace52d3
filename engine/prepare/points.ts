import type { NativeScans } from "../../kernels/cpu/scans/native-scans.js";
import { copyOut } from "../../shared/numerics/copy.js";
import { isAllFinite } from "../../shared/numerics/finite.js";
import { type Interval, intervalsOf } from "../../shared/recipe/prepare-schema.js";
import { type Samples, SPIKE_CEILING, type SpectrumBatch } from "../../shared/spectra.js";

/** Points of one spectrum, in order of x. The arrays last until the next spectrum is picked. */
export interface Points {
  /** The file's main axis, which ranges refer to. */
  x: Float64Array;
  /** The model's coordinates. */
  axes: readonly Float64Array[];
  y: Float64Array;
  weight?: Float64Array;
  /** Each point's place among all the file's points in order of x. */
  rank: Float64Array;
  ceiling?: Float64Array;
}

export function pointsWithout(points: Points, keep: (values: Float64Array) => Float64Array): Points {
  const { x, axes, y, weight, rank, ceiling } = points;
  const keptX = keep(x);
  return {
    x: keptX,
    axes: axes.map((axis) => (axis === x ? keptX : keep(axis))),
    y: keep(y),
    weight: weight && keep(weight),
    rank: keep(rank),
    ceiling: ceiling && keep(ceiling),
  };
}

/** Picks each spectrum's usable points, from the first range to the last, so that the file's direction has no effect. */
export class PointPicker {
  private readonly order: Int32Array;
  /** 1 or −1 if the picked points are one unbroken stretch of the file, which is copied whole; else 0. */
  private readonly direction: number;
  /** The points that a spectrum with nothing missing has. */
  readonly whole: Points;

  constructor(
    private readonly batch: SpectrumBatch,
    axes: readonly Float64Array[],
    range?: Interval | Interval[],
  ) {
    const ends = range ? intervalsOf(range).flat() : [-Infinity, Infinity];
    const [low, high] = [Math.min(...ends), Math.max(...ends)];
    const x = batch.axes.x ?? Object.values(batch.axes)[0];
    const order = new Int32Array(batch.points);
    let [count, before] = [0, 0];
    let ascends = true;
    for (let i = 0; i < batch.points; i++) {
      if (x[i] < low) before++;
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
    const gathered = (axis: Float64Array): Float64Array => this.gather(axis, 0, new Float64Array(count));
    const ownX = gathered(x);
    this.whole = {
      x: ownX,
      axes: axes.map((axis) => (axis === x ? ownX : gathered(axis))),
      y: new Float64Array(count),
      weight: batch.sigma && new Float64Array(count),
      rank: ownX.map((_, i) => before + i),
      ceiling: batch.axes[SPIKE_CEILING] && gathered(batch.axes[SPIKE_CEILING]),
    };
  }

  pick(row: number, native?: NativeScans): Points {
    const { batch, whole } = this;
    const { y, weight } = whole;
    if (this.direction > 0 && !weight && isFiniteCopy(batch.y, row * batch.points + this.order[0], y, native))
      return whole;
    this.gather(batch.y, row * batch.points, y);
    if (weight && batch.sigma) {
      this.gather(batch.sigma, row * batch.points, weight);
      for (let i = 0; i < y.length; i++) {
        weight[i] = 1 / weight[i];
        if (!(weight[i] > 0 && weight[i] < Infinity)) y[i] = NaN;
      }
    }
    return isAllFinite(y) ? whole : pointsWithout(whole, (values) => values.filter((_, i) => Number.isFinite(y[i])));
  }

  private gather(from: Float32Array | Float64Array, start: number, to: Float64Array): Float64Array {
    const { order } = this;
    if (this.direction === 0) {
      for (let i = 0; i < order.length; i++) to[i] = from[start + order[i]];
      return to;
    }
    const first = start + Math.min(order[0], order[order.length - 1]);
    copyOut(from, first, to);
    if (this.direction < 0) to.reverse();
    return to;
  }
}

/** Fills `to` from `from`, starting at `at`, and says whether the values' sum is finite. One pass is quicker than two. */
function isFiniteCopy(from: Samples, at: number, to: Float64Array, native?: NativeScans): boolean {
  if (native && from instanceof Float32Array) return native.isFiniteCopy(from, at, to);
  const { length } = to;
  let sum = 0;
  let i = 0;
  for (; i + 3 < length; i = (i + 4) | 0) {
    const source = (at + i) | 0;
    const a = from[source];
    const b = from[(source + 1) | 0];
    const c = from[(source + 2) | 0];
    const d = from[(source + 3) | 0];
    to[i] = a;
    to[(i + 1) | 0] = b;
    to[(i + 2) | 0] = c;
    to[(i + 3) | 0] = d;
    sum += a + b + (c + d);
  }
  for (; i < length; i++) {
    to[i] = from[at + i];
    sum += to[i];
  }
  return Number.isFinite(sum);
}
