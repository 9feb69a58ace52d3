import { composeModel } from "../models/compose.js";
import type { Summary } from "../shared/run.js";
import { ColumnSpill, type Stripe } from "../shared/tables/column-spill.js";
import type { ChunkList } from "./list-chunks.js";
import { getRowLayout } from "./row-layout.js";
import { summariseRows } from "./row-summary.js";
import { summariseStudy } from "./study/study-summary.js";
import { type RunRef, type StepContext, Workspace } from "./workspace.js";

export async function summarise(
  { store, checkpoint }: StepContext,
  run: RunRef,
  list: ChunkList,
  stripes: Stripe[],
): Promise<Summary> {
  const workspace = new Workspace(store, run, checkpoint);
  const { recipe, study } = await workspace.getSpec();
  const sources = await getRowLayout(workspace, list.sourcePages);
  const spill = new ColumnSpill(stripes);
  // Statistics that pooled a study's variants would describe none of them.
  const quantities = study ? [] : composeModel(recipe.model).quantities;
  const { status, parameters, chi2_reduced } = summariseRows(
    spill,
    { first: 0, count: spill.rows },
    quantities,
    checkpoint,
  ).summary;
  const unreadable = sources.flatMap(({ name, error }) => (error ? { source: name, message: error } : []));
  return {
    generator: "fitmill",
    format_version: 1,
    spectra: spill.rows,
    sources: sources.length - unreadable.length,
    status,
    unreadable,
    parameters,
    chi2_reduced,
    study: study && { variants: summariseStudy(spill, study, recipe, checkpoint) },
  };
}
