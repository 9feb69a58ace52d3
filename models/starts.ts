import { copy } from "../shared/numerics/copy.js";
import { type ComposedModel, parametersOf } from "./compose.js";
import type { Feature } from "./definition.js";
import type { Parameter } from "./parameter.js";
import { type PeakShape, Residue } from "./peak-search.js";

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

interface Peak {
  height: Parameter;
  centre: Parameter;
  width?: Parameter;
  members: Parameter[];
}

const isUnset = (parameter: Parameter): boolean => parameter.role !== "tied" && Number.isNaN(parameter.value);
const isAnywhere = ({ centre }: Peak): boolean =>
  isUnset(centre) && centre.min === -Infinity && centre.max === Infinity;

/** A Voigt line whose two widths are equal is 1.64 times as wide as either. */
function featuresOf(shape: PeakShape): Partial<Record<Feature, number>> {
  return { ...shape, part_width: shape.width / 1.64 };
}

/** Starting values and bounds: the recipe's, and for those that it leaves out, estimates from one spectrum alone. */
export class StartingValues {
  private readonly given: Float64Array;
  private readonly needsData: boolean;
  /** Those whose place is known come first, so that the others are looked for in what they leave. */
  private readonly peaks: Peak[] = [];
  private readonly background: Parameter[] = [];
  private readonly hasBackground: boolean;
  private measured?: { x: Float64Array; step: number };

  constructor(private readonly model: ComposedModel) {
    this.given = Float64Array.from(model.parameters, ({ value }) => value);
    this.needsData = model.parameters.some(isUnset);
    for (const component of model.components) {
      const members = parametersOf(component);
      const [height, centre, width] = (["height", "centre", "width"] as const).map((feature) =>
        members.find((member) => member.feature === feature),
      );
      if (height && centre) this.peaks.push({ height, centre, width, members });
      else this.background.push(...members);
    }
    this.hasBackground = this.peaks.length < model.components.length;
    const rank = (peak: Peak): number => (isAnywhere(peak) ? 2 : isUnset(peak.centre) ? 1 : 0);
    this.peaks.sort((a, b) => rank(a) - rank(b));
  }

  /** `x` ascends. */
  write(x: Float64Array, y: Float64Array, { start, lower, upper }: Setting): void {
    copy(this.given, start);
    if (this.needsData) this.estimate(x, y, start);
    const [first, last] = [x[0], x[x.length - 1]];
    const span = last - first;
    for (let j = 0; j < lower.length; j++) {
      const { min, max, unstated, feature, needsPattern } = this.model.parameters[j];
      lower[j] = min;
      upper[j] = max;
      if (needsPattern && !this.model.isPattern) lower[j] = upper[j] = start[j];
      // A peak that is not in the data would otherwise shrink onto one point, or leave, and its fit never end.
      if (feature === "centre" && span > 0) {
        if (unstated?.min) lower[j] = Math.min(first, start[j]) - span;
        if (unstated?.max) upper[j] = Math.max(last, start[j]) + span;
      } else if (feature === "width" && span > 0 && start[j] > 0) {
        if (unstated?.min) lower[j] = Math.min(this.finestStep(x), start[j]) * NARROWEST;
        if (unstated?.max) upper[j] = Math.max(span, start[j]) * WIDEST;
      } else if (feature === "part_width") {
        if (unstated?.min) lower[j] = LEAST_PART * start[j];
        if (unstated?.max && span > 0) upper[j] = Math.max(span, start[j]) * WIDEST;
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

  private estimate(x: Float64Array, y: Float64Array, parameters: Float64Array): void {
    const residue = new Residue(x, y, this.hasBackground);
    const assign = (members: Parameter[], features: Partial<Record<Feature, number>>): void => {
      for (const member of members.filter(isUnset)) {
        const estimate = features[member.feature as Feature] ?? 0;
        parameters[this.model.parameters.indexOf(member)] = Math.min(member.max, Math.max(member.min, estimate));
      }
    };
    // A second background starts at zero, or the two would count the level twice.
    const first = this.background.find(isUnset)?.component;
    const [middle, half_span] = [(x[0] + x[x.length - 1]) / 2, (x[x.length - 1] - x[0]) / 2 || 1];
    assign(this.background, { middle, half_span, decay: 2 * half_span });
    assign(
      this.background.filter(({ component }) => component === first),
      { ...residue.baseline, middle, half_span },
    );

    const unplaced: [Peak, PeakShape][] = [];
    for (const peak of this.peaks) {
      const centre = this.valueOf(peak.centre, parameters);
      const shape = residue.takePeak({
        centre,
        from: peak.centre.min,
        to: peak.centre.max,
        width: peak.width ? this.valueOf(peak.width, parameters) : NaN,
        sign: peak.height.max <= 0 ? -1 : peak.height.min >= 0 ? 1 : Math.sign(peak.height.value) || 0,
      });
      if (isAnywhere(peak)) unplaced.push([peak, shape]);
      else assign(peak.members, featuresOf(shape));
    }
    // Peaks that could be anywhere are named from left to right, so that a name means the same in every spectrum.
    const shapes = unplaced.map(([, shape]) => shape).sort((a, b) => a.centre - b.centre);
    unplaced.forEach(([peak], i) => {
      assign(peak.members, featuresOf(shapes[i]));
    });
  }

  /** NaN when it is still to be estimated, or tied to something that is. */
  private valueOf(parameter: Parameter, parameters: Float64Array): number {
    return parameter.role === "tied" ? this.model.valueOf(parameter, parameters) : parameter.value;
  }
}
