import type { Parameter } from "./components.js";
import { type ComposedModel, parametersOf } from "./compose.js";
import type { Feature } from "./definition.js";
import { type PeakShape, Residue } from "./peak-search.js";

interface Peak {
  height: Parameter;
  centre: Parameter;
  width?: Parameter;
  members: Parameter[];
}

const isUnset = (parameter: Parameter): boolean => parameter.role === "free" && Number.isNaN(parameter.value);
const isAnywhere = ({ centre }: Peak): boolean =>
  isUnset(centre) && centre.min === -Infinity && centre.max === Infinity;

/** Starting values: the recipe's, and for those that it leaves out, estimates from one spectrum alone. */
export class StartingValues {
  private readonly given: Float64Array;
  private readonly needsData: boolean;
  /** Those whose place is known come first, so that the others are looked for in what they leave. */
  private readonly peaks: Peak[] = [];
  private readonly background: Parameter[] = [];
  private readonly hasBackground: boolean;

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
  write(x: Float64Array, y: Float64Array, parameters: Float64Array): void {
    parameters.set(this.given);
    if (!this.needsData) return;
    const residue = new Residue(x, y, this.hasBackground);
    const assign = (members: Parameter[], features: Partial<Record<Feature, number>>): void => {
      for (const member of members.filter(isUnset)) {
        const estimate = features[member.feature as Feature] ?? 0;
        parameters[this.model.parameters.indexOf(member)] = Math.min(member.max, Math.max(member.min, estimate));
      }
    };
    // A second background starts at zero, or the two would count the level twice.
    const first = this.background.find(isUnset)?.component;
    assign(this.background, {});
    assign(
      this.background.filter(({ component }) => component === first),
      residue.baseline,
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
      else assign(peak.members, shape);
    }
    // Peaks that could be anywhere are named from left to right, so that a name means the same in every spectrum.
    const shapes = unplaced.map(([, shape]) => shape).sort((a, b) => a.centre - b.centre);
    unplaced.forEach(([peak], i) => {
      assign(peak.members, shapes[i]);
    });
  }

  /** NaN when it is still to be estimated, or tied to something that is. */
  private valueOf(parameter: Parameter, parameters: Float64Array): number {
    if (parameter.role !== "tied") return parameter.value;
    const { quantities } = this.model;
    const position = quantities.findIndex(
      (each) => each.component === parameter.component && each.name === parameter.name,
    );
    const program = this.model.quantityProgram();
    return program.evaluate(parameters)[program.entries[position].at];
  }
}
