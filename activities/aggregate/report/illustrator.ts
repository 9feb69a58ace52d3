import type { Arrangement } from "../../../analysis/arrangement.js";
import { GroupDrawer } from "../../../engine/joint/group-drawer.js";
import { columnOf } from "../../../engine/post-fit/post-fit-step.js";
import { type ComposedModel, composeModel, isScattering } from "../../../models/compose.js";
import { packCurves } from "../../../report/build/curves.js";
import { buildPanel, type PanelPlan, type Plotted } from "../../../report/build/panel.js";
import { crossSections, drawsOfChain, freeColumns, gaussianDraws } from "../../../report/build/uncertainty.js";
import type { FitPicture, Panel, PanelWindow, RowLabel } from "../../../report/content.js";
import { pack } from "../../../report/packing.js";
import { outlierSchema } from "../../../shared/recipe/outlier-schema.js";
import { isChainFile } from "../../../shared/storage/run/chain-names.js";
import type { RunSpec, Workspace } from "../../../shared/storage/run/workspace.js";
import type { RowReader } from "../../../shared/storage/tables/held-rows.js";
import { recipesOf } from "../../fit/part-key.js";
import { SpectrumFinder } from "../../fit/spectrum-finder.js";
import { type PeerGroup, peerGroupsOf, RangeTable } from "../review/peer-groups.js";
import { readChain } from "./read-chain.js";

const MOST_PLOTTED = 80;
const MOST_IN_CORNER = 16;

/** Makes the pictures of a run from its results: panels of parameters, and single spectra with their fits. */
export class Illustrator {
  readonly groups: PeerGroup[];
  private readonly models = new Map<number, ComposedModel>();
  private arranged?: { group: PeerGroup; arrangement: Arrangement };
  private drawing?: { variant: number; drawer: GroupDrawer };

  private constructor(
    private readonly rows: RowReader,
    private readonly workspace: Workspace,
    private readonly spec: RunSpec,
    private readonly finder: SpectrumFinder,
  ) {
    const sources = finder.sources.map(({ name, reading }) => ({ name, ...reading }));
    this.groups = peerGroupsOf(sources, recipesOf(spec).length);
  }

  static async open(workspace: Workspace, sourcePages: number, rows: RowReader): Promise<Illustrator> {
    return new Illustrator(
      rows,
      workspace,
      await workspace.getSpec(),
      await SpectrumFinder.open(workspace, sourcePages),
    );
  }

  label(row: number): RowLabel {
    const { source, index, variant } = this.finder.find(row);
    return { row, source: source.name, index, variant: this.spec.study?.variants[variant].name };
  }

  text(name: string, row: number): string | null {
    const [value] = this.rows.read(name, row, 1);
    return typeof value === "string" ? value : null;
  }

  /** `values` is how many numbers it may hold. */
  panel(group: PeerGroup, values: number, window?: PanelWindow): Panel {
    const table = new RangeTable(this.rows, group.ranges);
    if (this.arranged?.group !== group) this.arranged = { group, arrangement: table.arrangement(group.variables) };
    return buildPanel({ ...this.plan(group, values, window), table, arrangement: this.arranged.arrangement, window });
  }

  plan(group: PeerGroup, values: number, window?: PanelWindow): PanelPlan {
    const { quantities, parameters } = this.model(group.variant);
    const { xUnit } = this.finder.find(group.ranges[0].first).source.reading;
    const shared = parameters.filter(({ isShared }) => isShared).map(columnOf);
    const varying = quantities
      .filter(({ role, column }) => role !== "fixed" && !shared.includes(column))
      .slice(0, MOST_PLOTTED);
    const plotted: Plotted[] = [
      ...varying.map((quantity) => ({ ...quantity, unit: unitText(quantity.unit, xUnit) })),
      { column: "chi2_reduced", component: "", unit: "" },
    ].filter(({ column }) => !window || column === window.column);
    const { detection } = outlierSchema.parse(this.spec.recipe.outliers ?? {});
    const room = Math.ceil(values / (plotted.length + 6));
    return { quantities, plotted, detection, room };
  }

  /** Reads one chunk, or only this spectrum if its file can be read in ranges. */
  async fit(row: number): Promise<FitPicture> {
    const where = this.finder.find(row);
    const { variant } = where;
    const { xUnit } = where.source.reading;
    const number = (column: string): number => this.rows.readNumbers(column, row, new Float64Array(1))[0];
    const notes = [`${this.text("status", row)}: ${this.text("reason", row)}`];
    for (const [column, words] of [
      ["not_detected", "not detected"],
      ["outlier_reasons", "outlier"],
      ["mcmc_warning", "MCMC"],
    ]) {
      const text = this.text(column, row);
      if (text) notes.push(`${words}: ${text}`);
    }
    if (number("region") > 0) notes.push(`in region ${number("region")}`);
    const values = [...this.model(variant).quantities, { column: "chi2_reduced", unit: "" }].map(
      ({ column, unit }) => ({
        name: column,
        value: number(column),
        error: number(`${column}_err`),
        unit: unitText(unit, xUnit),
      }),
    );
    const [batch] = (await this.finder.load([where])) ?? [];
    if (!batch) notes.push("Its file or its stored copy is no longer as it was, so it cannot be drawn.");
    if (this.drawing?.variant !== variant)
      this.drawing = { variant, drawer: new GroupDrawer(recipesOf(this.spec)[variant]) };
    const drawings = batch ? this.drawing.drawer.forBatch(batch)(0, number) : [];
    const plots = drawings.map(({ dataset, curves, asRead }) => ({
      dataset,
      curves: packCurves(curves ?? asRead(), isScattering(this.model(variant)) ? "1/Å" : (xUnit ?? "")),
    }));
    const drawn = this.spec.recipe.datasets ? { members: plots } : { curves: plots[0]?.curves };
    const picture = { ...this.label(row), notes, values, ...drawn };
    if (this.text("status", row) !== "converged") return picture;

    const model = this.model(variant);
    const chain = this.text("mcmc_chain", row);
    const { store, run } = this.workspace;
    // The name comes from a file, and must not lead out of the run.
    const stored =
      chain && isChainFile(chain) ? await readChain(store, `${run.out}/${chain}`, freeColumns(model)) : undefined;
    const sampled = stored && drawsOfChain(stored);
    const posterior =
      sampled &&
      [...sampled].slice(0, MOST_IN_CORNER).map(([name, draws]) => ({ name, values: pack(draws, draws[0]) }));
    const curves = drawings[0]?.curves;
    if (!curves || !model.components.some(({ outline }) => outline)) return { ...picture, posterior };
    const isRelative = recipesOf(this.spec)[variant].fit.loss === "log_error";
    const weight = curves.used.map((used, i) => used * (isRelative ? 1 / curves.model[i] : (curves.weight?.[i] ?? 1)));
    // Of several spectra that were fitted together, one alone would not give the correlations.
    const isAlone = drawings.length === 1 && !this.spec.hasShared;
    const draws = sampled ?? (isAlone ? gaussianDraws(model, curves, weight, number) : undefined);
    return {
      ...picture,
      posterior,
      crossSections: crossSections(model, number, draws),
    };
  }

  private model(variant: number): ComposedModel {
    const model = this.models.get(variant) ?? composeModel(recipesOf(this.spec)[variant].model);
    this.models.set(variant, model);
    return model;
  }
}

/** A model states units in terms of the data's, `x` and `y`. */
function unitText(unit = "", xUnit: string | null): string {
  return unit.replace(/\b[xy]\b/g, (name) => (name === "y" ? "intensity" : (xUnit ?? "x units")));
}
