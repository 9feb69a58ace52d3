import { RecipeError } from "../../shared/errors.js";
import { suggestName } from "../../shared/recipe/suggestion.js";
import { numberSetting, singleSpec, type Written } from "../component.js";
import { type Parameter, resolveParameter } from "../parameter.js";
import { POSITIVE, parameter, type ScatteringModel, type ScatteringParameter } from "./definition.js";
import { DISTRIBUTIONS, type Distribution, ONE_SIDED, type Spread } from "./dispersity.js";
import { momentParameters, SPIN_PARAMETERS } from "./magnetism.js";
import type { Configured } from "./population.js";

const USUAL_SPREAD = { points: 35, sigmas: 3 };
const MOST_POINTS = 10_000;
const MOST_GRID_POINTS = 1_000_000;

/** Reads one component's keys against the parameter tables of its models. */
export class Configuration {
  readonly parameters = new Map<string, Parameter>();
  /** Every key that the recipe may write. */
  readonly keys: string[] = [];

  constructor(
    readonly component: string,
    readonly written: Written,
  ) {}

  /** One that the recipe leaves out is held at its default. */
  add(row: ScatteringParameter, key: string, needsPattern = false): Parameter {
    const { component, written } = this;
    const identity = { component, name: key, path: ["model", component, key], unit: row.unit };
    const spec = singleSpec(component, key, written);
    const defaults = { start: row.default, min: row.min, max: row.max, isHeld: spec === undefined || row.isWhole };
    const resolved = { ...resolveParameter(identity, spec, defaults), needsPattern };
    this.keys.push(key);
    this.parameters.set(key, resolved);
    return resolved;
  }

  setting(key: string, usual: number, limits: [number, number], isWhole = true): number {
    this.keys.push(key);
    return numberSetting(this.component, key, this.written, usual, limits, isWhole);
  }

  /** `keyOf` gives a parameter's name in the recipe, or nothing for one that comes from elsewhere. */
  configure(model: ScatteringModel, keyOf: (name: string) => string | undefined): Configured {
    const configured: Configured = { model, lengths: new Map(), spreads: [], magnetic: [] };
    const counts = new Map<string, number>();
    for (const row of model.parameters) {
      const key = keyOf(row.name);
      const isCount = row.choices || model.parameters.some(({ item }) => item?.countedBy === row.name);
      if (!isCount || key === undefined) continue;
      counts.set(
        row.name,
        this.setting(key, row.default, row.choices ? [0, row.choices.length - 1] : [Math.min(0, row.min), row.max]),
      );
    }
    for (const row of model.parameters) {
      const key = keyOf(row.name);
      const count = counts.get(row.name);
      if (key === undefined) continue;
      if (count !== undefined) {
        this.hold(row, key, count);
        continue;
      }
      const { item } = row;
      const length = counts.get(item?.countedBy ?? "") ?? item?.position ?? 0;
      if (item) configured.lengths.set(row.name.slice(0, -String(item.position).length), length);
      const extras =
        row.role === "sld"
          ? ["_M0", "_mtheta", "_mphi"]
          : row.role === "plain"
            ? []
            : ["_pd", "_pd_n", "_pd_nsigma", "_pd_type"];
      this.keys.push(key, ...extras.map((ending) => key + ending));
      if (item && item.position > length) continue;
      this.add(row, key, row.role === "orientation");
      const spread = row.role === "size" || row.role === "orientation" ? this.spread(row, key) : undefined;
      if (spread) configured.spreads.push(spread);
      if (row.role === "sld" && this.addMoment(key)) configured.magnetic.push(row.name);
    }
    if (model.parameters.some(({ role }) => role === "sld")) this.keys.push(...SPIN_PARAMETERS.map(({ name }) => name));
    if (configured.magnetic.length > 0) for (const row of SPIN_PARAMETERS) this.add(row, row.name, true);
    const points = configured.spreads.reduce((product, spread) => product * spread.points, 1);
    if (points > MOST_GRID_POINTS)
      throw new RecipeError(
        ["model", this.component],
        `its dispersity grid has ${points} points; the limit is ${MOST_GRID_POINTS}.`,
      );
    return configured;
  }

  private hold({ unit }: ScatteringParameter, name: string, value: number): void {
    const { component } = this;
    this.parameters.set(name, {
      component,
      name,
      path: ["model", component, name],
      unit,
      role: "fixed",
      value,
      min: value,
      max: value,
    });
  }

  private addMoment(key: string): boolean {
    if (!this.written.has(`${key}_M0`)) return false;
    const [moment] = momentParameters(key).map((row) => this.add(row, row.name, true));
    return moment.role !== "fixed" || moment.value !== 0;
  }

  private spread(row: ScatteringParameter, key: string): Spread | undefined {
    const isAngle = row.role === "orientation";
    const type = String(this.written.get(`${key}_pd_type`) ?? "gaussian");
    const known = Object.keys(DISTRIBUTIONS).filter((name) => !isAngle || !ONE_SIDED.includes(name));
    if (!known.includes(type))
      throw new RecipeError(
        ["model", this.component, `${key}_pd_type`],
        `it must be one of ${known.join(", ")}.${suggestName(type, known)}`,
      );
    const points = this.setting(`${key}_pd_n`, USUAL_SPREAD.points, [0, MOST_POINTS]);
    const sigmas = this.setting(`${key}_pd_nsigma`, USUAL_SPREAD.sigmas, [0, 100], false);
    if (!this.written.has(`${key}_pd`)) return undefined;
    const width = this.add(parameter("", isAngle ? "°" : "", 0, POSITIVE, ""), `${key}_pd`, isAngle);
    const isSharp = points < 2 || (width.role === "fixed" && width.value === 0);
    return isSharp ? undefined : { parameter: row, type: type as Distribution, points, sigmas };
  }
}
