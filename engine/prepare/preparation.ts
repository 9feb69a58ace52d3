import type { NativeScans } from "../../kernels/cpu/scans/native-scans.js";
import { isAllFinite } from "../../shared/numerics/finite.js";
import { bridge, kept } from "../../shared/numerics/interpolation.js";
import { expandPrepare, type Interval, intervalsOf, type PrepareSpec } from "../../shared/recipe/prepare-schema.js";
import type { NoiseModel } from "../../solvers/noise-model.js";
import { type BaselineDrawer, baselineDrawer } from "./baselines/baseline.js";
import { firstWeights, noiseAmplitude, noiseDeviation, noiseModelOf } from "./noise.js";
import { type Points, pointsWithout } from "./points.js";
import { markSpikes } from "./spikes.js";

const LEAST_BASELINE_POINTS = 3;
const STEPS_AROUND = 10;

/** A spectrum ready to be fitted. Its arrays last until the next, and all but `fitted` run over the points as read. */
export interface Prepared {
  read: Points;
  baseline?: Float64Array;
  /** Less the baseline, and scaled. */
  y: Float64Array;
  /** The same, with spikes and excluded points bridged. */
  clean: Float64Array;
  /** 1 for each point that is not fitted. */
  dropped?: Uint8Array;
  fitted: Pick<Points, "axes" | "y" | "weight">;
  /** Of the fitted points, if their weights are to follow the model. */
  noiseModel?: NoiseModel;
  /** Of a group: how many of the fitted points each data set has. */
  memberPoints?: number[];
  /** What the mask took for noise; 0 if it was not asked to. */
  noiseLevel: number;
  /** Columns that say what was done. */
  measures: { spikes?: number; scale?: number; noise?: number };
}

/** Arrays that serve all spectra of one length, since making and collecting them costs more than filling them. */
type Memory = Record<"dropped" | "hidden" | "isSpike", Uint8Array> & Record<"clean" | "y", Float64Array>;

function memoryFor(count: number): Memory {
  const [dropped, hidden, isSpike] = [new Uint8Array(count), new Uint8Array(count), new Uint8Array(count)];
  return { dropped, hidden, isSpike, clean: new Float64Array(count), y: new Float64Array(count) };
}

export function asRead(read: Points): Prepared {
  return { read, y: read.y, clean: read.y, fitted: read, noiseLevel: 0, measures: {} };
}

/** Applies a recipe's `prepare` to one spectrum at a time, and no result depends on an earlier one. */
export class Preparation {
  private readonly settings: ReturnType<typeof expandPrepare>;
  private readonly ranges: Interval[];
  private readonly exclusions: Interval[];
  private drawBaseline?: BaselineDrawer;
  private memory = memoryFor(0);
  private readonly isPlain: boolean;
  /** A picker gives the same arrays, with new values, for every spectrum that has all its points. */
  private lastPlain?: Prepared;

  constructor(
    private readonly spec: PrepareSpec,
    private readonly mayCompile: boolean,
  ) {
    this.settings = expandPrepare(spec);
    this.ranges = intervalsOf(spec.range);
    this.exclusions = intervalsOf(spec.exclude);
    this.isPlain = this.ranges.length <= 1 && Object.entries(spec).every(([key, value]) => key === "range" || !value);
  }

  /** The names of the columns in `measures`. */
  get measured(): (keyof Prepared["measures"])[] {
    const { spikes, normalize } = this.settings;
    const wanted = { spikes, scale: normalize, noise: this.spec.noise === "estimate" };
    return (Object.keys(wanted) as (keyof typeof wanted)[]).filter((name) => wanted[name]);
  }

  /** The prepared spectrum, or why there is none. */
  apply(read: Points, native?: NativeScans): Prepared | string {
    if (this.isPlain) {
      if (this.lastPlain?.read !== read) this.lastPlain = asRead(read);
      return this.lastPlain;
    }
    const { spikes, baseline: method, normalize } = this.settings;
    const { x } = read;
    if (this.memory.y.length !== x.length) this.memory = memoryFor(x.length);
    const { dropped, hidden, isSpike } = this.memory;
    this.markUnwanted(read, dropped);
    hidden.set(dropped);
    const measures: Prepared["measures"] = {};
    if (spikes) {
      this.findSpikes(read, isSpike, native);
      measures.spikes = 0;
      for (let i = isSpike.indexOf(1); i >= 0; i = isSpike.indexOf(1, i + 1)) {
        measures.spikes += 1 - hidden[i];
        hidden[i] = 1;
        if (!spikes.fit) dropped[i] = 1;
      }
    }
    if (!hidden.includes(0)) return "preparation leaves no point";

    const bridged = bridge(x, read.y, hidden);
    this.drawBaseline ??= method && baselineDrawer(method, this.mayCompile);
    const baseline = x.length >= LEAST_BASELINE_POINTS ? this.drawBaseline?.(x, bridged) : undefined;
    if (method && !(baseline && isAllFinite(baseline)))
      return `the ${method.method} baseline cannot be drawn through these points`;
    const clean = less(bridged, baseline, this.memory.clean);
    const y = bridged === read.y ? clean : less(read.y, baseline, this.memory.y);
    let scale = 1;
    if (normalize) {
      const { by, range, around } = normalize;
      const reach = (STEPS_AROUND * (x[x.length - 1] - x[0])) / (x.length - 1);
      const size = sizeOf(x, clean, by, around === undefined ? range : [around - reach, around + reach]);
      if (!(size > 0)) return `it cannot be normalised, as its ${normalize.by} is not above zero`;
      scale = measures.scale = normalize.to / size;
      for (const values of new Set([clean, y])) for (let i = 0; i < x.length; i++) values[i] *= scale;
    }

    const { below = -Infinity, below_noise: amplitudes } = this.spec.mask ?? {};
    const noiseLevel = amplitudes ? amplitudes * noiseAmplitude(y) : 0;
    const floor = amplitudes ? Math.max(below, noiseLevel) : below;
    if (floor > -Infinity) for (let i = 0; i < x.length; i++) dropped[i] |= +(y[i] < floor);

    let weight = read.weight?.map((value) => value / scale);
    if (this.spec.noise === "estimate") {
      const noise = noiseDeviation(kept(y, hidden), native);
      measures.noise = noise;
      if (!weight && !(noise > 0)) return "its noise cannot be estimated, as it has none";
      weight ??= new Float64Array(x.length).fill(1 / noise);
    }
    // A count of zero would otherwise weigh infinitely.
    if (this.spec.noise === "poisson") weight ??= read.y.map((count) => 1 / (scale * Math.sqrt(Math.max(1, count))));
    const all = { ...read, y, weight };
    const fitted = dropped.includes(1) ? pointsWithout(all, (values) => kept(values, dropped)) : all;
    const prepared = { read, baseline, y, clean, dropped, fitted, noiseLevel, measures };
    if (weight || typeof this.spec.noise !== "object") return prepared;
    const noiseModel = noiseModelOf(this.spec.noise, kept(baseline ?? new Float64Array(x.length), dropped), scale);
    return { ...prepared, noiseModel, fitted: { ...fitted, weight: firstWeights(noiseModel, kept(clean, dropped)) } };
  }

  private markUnwanted({ x, y }: Points, unwanted: Uint8Array): void {
    unwanted.fill(this.ranges.length > 1 ? 1 : 0);
    const mark = ([low, high]: Interval, flag: number): void => {
      for (let i = 0; i < x.length; i++) if (x[i] >= low && x[i] <= high) unwanted[i] = flag;
    };
    if (this.ranges.length > 1) for (const range of this.ranges) mark(range, 0);
    for (const exclusion of this.exclusions) mark(exclusion, 1);
    const saturation = this.spec.mask?.saturation;
    if (saturation !== undefined) for (let i = 0; i < x.length; i++) if (y[i] >= saturation) unwanted[i] = 1;
  }

  private findSpikes({ y, rank, ceiling }: Points, isSpike: Uint8Array, native?: NativeScans): void {
    const { threshold, width = 1, across_map: factor, indices = [] } = this.settings.spikes ?? {};
    isSpike.fill(0);
    if (threshold) markSpikes(y, threshold, width, isSpike, native);
    if (factor && ceiling)
      for (let i = 0; i < y.length; i++) if (ceiling[i] > 0 && y[i] > factor * ceiling[i]) isSpike[i] = 1;
    for (const index of indices) if (rank.includes(index)) isSpike[rank.indexOf(index)] = 1;
  }
}

function less(values: Float64Array, baseline: Float64Array | undefined, result: Float64Array): Float64Array {
  if (baseline) for (let i = 0; i < result.length; i++) result[i] = values[i] - baseline[i];
  else result.set(values);
  return result;
}

/** The greatest value, or the area by the trapezoid rule. */
function sizeOf(
  x: Float64Array,
  y: Float64Array,
  by: "max" | "area",
  [low, high]: Interval = [-Infinity, Infinity],
): number {
  let size = 0;
  for (let i = 0; i < x.length; i++) {
    if (x[i] < low || x[i] > high) continue;
    if (by === "max") size = Math.max(size, y[i]);
    else if (i > 0 && x[i - 1] >= low) size += ((x[i] - x[i - 1]) * (y[i] + y[i - 1])) / 2;
  }
  return size;
}
