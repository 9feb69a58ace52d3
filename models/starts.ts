import type { NativeScans } from "../kernels/cpu/scans/native-scans.js";
import { copy } from "../shared/numerics/copy.js";
import { BackgroundStarts } from "./background-starts.js";
import type { ComposedModel } from "./compose.js";
import type { Parameter } from "./parameter.js";
import { isAnywhere, isUnset, leftToRight, type Peak, type PeakShape, peaksOf } from "./peak-parameters.js";
import { Residue } from "./peak-search.js";

/** A width's default bounds, as shares of the finest step of x and of its whole span. */
const NARROWEST = 0.25;
const WIDEST = 10;
/** One of two widths that make up a line may all but vanish; at zero it would have no slope. As a share of its start. */
const LEAST_PART = 1e-3;

/** Where one fit starts, and the bounds of its free parameters. */
interface Setting {
  start: Float64Array;
  lower: Float64Array;
  upper: Float64Array;
}

/** With the places, in the parameter vector, of what is to be estimated, and the latest spectrum's size there. */
type SoughtPeak = Peak & { unset: number[]; size: number };

/** Of a parameter, what every fit needs. Parameters differ in which fields they have, which makes them slow to read. */
type Limits = Pick<Parameter, "min" | "max" | "feature"> & Record<"lacksMin" | "lacksMax" | "isIdle", boolean>;

function limitsOf({ min, max, unstated, feature, needsPattern }: Parameter, { isPattern }: ComposedModel): Limits {
  return {
    min,
    max,
    feature,
    lacksMin: !!unstated?.min,
    lacksMax: !!unstated?.max,
    isIdle: !!needsPattern && !isPattern,
  };
}

/** Starting values and bounds: the recipe's, and for those that it leaves out, estimates from one spectrum alone. */
export class StartingValues {
  private readonly given: Float64Array;
  private readonly limits: Limits[];
  private readonly needsData: boolean;
  /** Those with a start or bounds for the centre. The others are looked for in what these leave. */
  private readonly peaks: SoughtPeak[];
  private readonly anywhere: SoughtPeak[];
  /** Those whose centre is tied to one that is to be estimated. */
  private readonly followers: SoughtPeak[];
  private readonly background: BackgroundStarts;
  private residue?: Residue;
  private measured?: { x: Float64Array; step: number };

  constructor(private readonly model: ComposedModel) {
    this.given = Float64Array.from(model.parameters, ({ value }) => value);
    this.limits = model.parameters.map((parameter) => limitsOf(parameter, model));
    this.needsData = model.parameters.some(isUnset);
    const peaks = peaksOf(model).map((peak) => ({
      ...peak,
      unset: peak.members.filter(isUnset).map((member) => model.parameters.indexOf(member)),
      size: NaN,
    }));
    this.anywhere = peaks.filter(isAnywhere);
    this.followers = peaks.filter(
      ({ centre }) => this.needsData && centre.role === "tied" && Number.isNaN(model.valueOf(centre, this.given)),
    );
    this.peaks = peaks.filter((peak) => !isAnywhere(peak) && !this.followers.includes(peak));
    const others = model.components.filter((each) => !peaks.some(({ component }) => component === each));
    this.background = new BackgroundStarts(model, others);
  }

  /** `x` ascends. */
  write(x: Float64Array, y: Float64Array, { start, lower, upper }: Setting, native?: NativeScans): void {
    copy(this.given, start);
    if (this.needsData) this.estimate(x, y, start, native);
    const [first, last] = [x[0], x[x.length - 1]];
    const span = last - first;
    for (let j = 0; j < lower.length; j++) {
      const { min, max, feature, lacksMin, lacksMax, isIdle } = this.limits[j];
      lower[j] = min;
      upper[j] = max;
      if (isIdle) lower[j] = upper[j] = start[j];
      // A peak that is not in the data would otherwise shrink onto one point, or leave, and its fit never end.
      if (feature === "centre" && span > 0) {
        if (lacksMin) lower[j] = Math.min(first, start[j]) - span;
        if (lacksMax) upper[j] = Math.max(last, start[j]) + span;
      } else if (feature === "width" && span > 0 && start[j] > 0) {
        if (lacksMin) lower[j] = Math.min(this.finestStep(x), start[j]) * NARROWEST;
        if (lacksMax) upper[j] = Math.max(span, start[j]) * WIDEST;
      } else if (feature === "part_width") {
        if (lacksMin) lower[j] = LEAST_PART * start[j];
        if (lacksMax && span > 0) upper[j] = Math.max(span, start[j]) * WIDEST;
      }
    }
  }

  private finestStep(x: Float64Array): number {
    if (this.measured?.x !== x) {
      let step = Infinity;
      for (let i = 1; i < x.length; i++) if (x[i] > x[i - 1]) step = Math.min(step, x[i] - x[i - 1]);
      this.measured = { x, step };
    }
    return this.measured.step;
  }

  private estimate(x: Float64Array, y: Float64Array, parameters: Float64Array, native?: NativeScans): void {
    if (this.residue?.count !== y.length) this.residue = new Residue(y.length);
    const { residue, anywhere } = this;
    const noise = residue.roughNoise(y);
    this.background.write(x, y, noise, parameters, residue.background, native);
    residue.load(x, y, noise, native);
    for (const peak of this.highestFirst(residue))
      this.assign(peak, this.measure(peak, residue, parameters), parameters);
    if (anywhere.length > 0) {
      // Named from left to right, a peak means the same in every spectrum.
      const shapes = anywhere.map((peak) => this.measure(peak, residue, parameters));
      for (const [to, from] of leftToRight(anywhere, shapes).entries())
        this.assign(anywhere[to], shapes[from], parameters);
    }
    for (const peak of this.followers) this.assign(peak, this.measure(peak, residue, parameters), parameters);
  }

  /** In any other order a shoulder would be measured as the whole line that it stands on. */
  private highestFirst(residue: Residue): SoughtPeak[] {
    const sorted: SoughtPeak[] = [];
    for (const peak of this.peaks) {
      peak.size = isUnset(peak.centre) ? -1 : residue.sizeAt(this.valueOf(peak.centre, this.given));
      let place = sorted.length;
      for (; place > 0 && sorted[place - 1].size < peak.size; place--) sorted[place] = sorted[place - 1];
      sorted[place] = peak;
    }
    return sorted;
  }

  private measure({ centre, widths: [width], sign }: Peak, residue: Residue, parameters: Float64Array): PeakShape {
    return residue.takePeak({
      centre: this.valueOf(centre, parameters),
      from: centre.min,
      to: centre.max,
      width: width?.feature === "width" ? this.valueOf(width, parameters) : NaN,
      sign,
    });
  }

  private assign({ unset, widthFactor }: SoughtPeak, shape: PeakShape, parameters: Float64Array): void {
    for (const j of unset) {
      const { feature, min, max } = this.limits[j];
      const estimate = feature === "height" || feature === "centre" ? shape[feature] : shape.width / widthFactor;
      parameters[j] = Math.min(max, Math.max(min, estimate));
    }
  }

  /** NaN when it is still to be estimated, or tied to something that is. */
  private valueOf(parameter: Parameter, parameters: Float64Array): number {
    return parameter.role === "tied" ? this.model.valueOf(parameter, parameters) : parameter.value;
  }
}
