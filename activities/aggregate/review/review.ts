import { type Detections, detectPeaks, UNDETECTED } from "../../../analysis/detection.js";
import { Neighbourhood } from "../../../analysis/neighbourhood.js";
import { Findings } from "../../../analysis/outliers/findings.js";
import { judge } from "../../../analysis/outliers/judge.js";
import { findRegions } from "../../../analysis/regions/regions.js";
import { Rescue } from "../../../analysis/rescue/rescue.js";
import { type ComposedModel, composeModel } from "../../../models/compose.js";
import type { Column } from "../../../shared/protocol/fit-results.js";
import type { Region } from "../../../shared/protocol/run.js";
import { outlierSchema } from "../../../shared/recipe/outlier-schema.js";
import { getRowLayout } from "../../../shared/storage/run/row-layout.js";
import { type RunRef, type StepContext, Workspace } from "../../../shared/storage/run/workspace.js";
import { ColumnSpill, removeStripe, type Stripe, StripeWriter } from "../../../shared/storage/tables/column-spill.js";
import { StripeEditor } from "../../../shared/storage/tables/stripe-editor.js";
import { FitterCache } from "../../fit/fitter-cache.js";
import { recipesOf } from "../../fit/part-key.js";
import type { ChunkList } from "../../read/list-chunks.js";
import { peerGroupsOf, RangeTable } from "./peer-groups.js";
import { Refitter } from "./refitter.js";
import { RunRegions } from "./run-regions.js";

export interface Review {
  /** Those that were given, with the rescued rows written in, and one more that holds the verdicts. */
  stripes: Stripe[];
  /** The score from which a row is an outlier. */
  threshold: number;
  regions: Region[];
  regionCount: number;
}

/** Rescues what it can, then says of each row whether its peaks are there, and whether it is an outlier or in a region. */
export async function review(context: StepContext, run: RunRef, list: ChunkList, stripes: Stripe[]): Promise<Review> {
  const { store, scratchFolder, checkpoint } = context;
  const workspace = new Workspace(store, run, checkpoint);
  const spec = await workspace.getSpec();
  const recipes = recipesOf(spec);
  const settings = outlierSchema.parse(spec.recipe.outliers ?? {});
  const sources = await getRowLayout(workspace, list.sourcePages);
  const groups = peerGroupsOf(sources, recipes.length);
  const spill = new ColumnSpill(stripes);
  const refitter = new Refitter(workspace, spec, list.sourcePages, checkpoint, context.memory.of(FitterCache));
  const findings = new Findings();
  const runRegions = new RunRegions();
  const editor = new StripeEditor(stripes);
  const writer = new StripeWriter(scratchFolder, 0, spill.rows);
  try {
    for (const [variant, recipe] of recipes.entries()) {
      const model = composeModel(recipe.model);
      const { quantities } = model;
      for (const group of groups.filter((one) => one.variant === variant)) {
        checkpoint();
        const table = new RangeTable(spill, group.ranges);
        const arrangement = table.arrangement(group.variables);
        const neighbourhood = new Neighbourhood(arrangement);
        const rescued =
          recipe.fit.rescue === false ? new Set<number>() : await rescue(table, model, neighbourhood, editor, refitter);
        const detections = detectPeaks(table, quantities, settings.detection);
        const peers = { table, quantities, detections, neighbourhood };
        const tests = judge(
          peers,
          settings,
          (row, ...finding) => findings.add(table.resultRow(row), ...finding),
          checkpoint,
        );
        findings.countTests(tests);
        runRegions.add(
          findRegions(peers, settings, checkpoint),
          table,
          arrangement,
          spec.study?.variants[variant].name,
        );
        const write = (name: string, values: Column): void => {
          let done = 0;
          for (const { first, count } of group.ranges) {
            writer.write(name, first, values.slice(done, done + count));
            done += count;
          }
        };
        write("not_detected", undetectedNames(detections, table.texts("status")));
        const isRescued = new Float64Array(table.rows);
        for (const row of rescued) isRescued[row] = 1;
        write("rescued", isRescued);
      }
    }
    const { threshold, verdicts } = findings.decide(settings.false_discovery_rate);
    const flags = new Float64Array(spill.rows);
    const reasons = new Array<string | null>(spill.rows).fill(null);
    const scores = new Float64Array(spill.rows).fill(NaN);
    for (const verdict of verdicts)
      [flags[verdict.row], reasons[verdict.row], scores[verdict.row]] = [1, verdict.reasons, verdict.score];
    writer.write("outlier", 0, flags);
    writer.write("outlier_reasons", 0, reasons);
    writer.write("outlier_score", 0, scores);
    const { column, regions, count: regionCount } = runRegions.number(spill.rows, sources);
    writer.write("region", 0, column);
    await workspace.putPage(workspace.rescues, refitter.keys);
    return { stripes: [...stripes, writer.stripe], threshold, regions, regionCount };
  } catch (error) {
    removeStripe(writer.stripe);
    throw error;
  } finally {
    editor.close();
    writer.close();
  }
}

/** The rescue numbers a group's rows from 0, and the stripes and the refitter number those of the whole run. */
function rescue(
  table: RangeTable,
  model: ComposedModel,
  neighbourhood: Neighbourhood,
  editor: StripeEditor,
  refitter: Refitter,
): Promise<ReadonlySet<number>> {
  return new Rescue({
    table,
    neighbourhood,
    quantities: model.quantities,
    freeColumns: model.parameters.slice(0, model.freeCount).map(({ component, name }) => `${component}_${name}`),
    cells: {
      number: (name, row) => editor.number(name, table.resultRow(row)),
      set: (name, row, value) => editor.set(name, table.resultRow(row), value),
    },
    refit: (requests) => refitter.refit(requests.map((one) => ({ ...one, resultRow: table.resultRow(one.row) }))),
  }).run();
}

function undetectedNames(detections: Detections, status: (string | null)[]): (string | null)[] {
  const names = new Array<string | null>(status.length).fill(null);
  for (const [component, states] of detections) {
    for (let row = 0; row < names.length; row++) {
      if (states[row] !== UNDETECTED || status[row] !== "converged") continue;
      names[row] = names[row] === null ? component : `${names[row]}, ${component}`;
    }
  }
  return names;
}
