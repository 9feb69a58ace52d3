import { summariseRows } from "../../analysis/row-summary.js";
import { composeModel } from "../../models/compose.js";
import type { RowSummary, Summary } from "../../shared/protocol/run.js";
import { outlierSchema } from "../../shared/recipe/outlier-schema.js";
import { getRowLayout } from "../../shared/storage/run/row-layout.js";
import { type RunRef, type StepContext, Workspace } from "../../shared/storage/run/workspace.js";
import { ColumnSpill } from "../../shared/storage/tables/column-spill.js";
import type { ChunkList } from "../read/list-chunks.js";
import { peerGroupsOf, RangeTable } from "./review/peer-groups.js";
import type { Review } from "./review/review.js";
import { summariseSharing } from "./shared-summary.js";
import { summariseStudy } from "./study-summary.js";

/** Sources times columns. Beyond it summary.json would pass some 20 MB, and the further sources are left out. */
const MOST_SOURCE_STATISTICS = 12_000;

export async function summarise(
  { store, checkpoint }: StepContext,
  run: RunRef,
  list: ChunkList,
  review: Review,
): Promise<Summary> {
  const workspace = new Workspace(store, run, checkpoint);
  const spec = await workspace.getSpec();
  const { recipe, study } = spec;
  const sources = await getRowLayout(workspace, list.sourcePages);
  const spill = new ColumnSpill(review.stripes);
  const { detection } = outlierSchema.parse(recipe.outliers ?? {});
  // Statistics that pooled a study's variants would describe none of them.
  const quantities = study ? [] : composeModel(recipe.model).quantities;
  const describe = (table: RangeTable): RowSummary =>
    summariseRows(table, quantities, detection, checkpoint, !spec.hasShared || spill.rows === 1).summary;
  const overall = describe(new RangeTable(spill, [{ first: 0, count: spill.rows }]));
  const groups = study
    ? []
    : peerGroupsOf(sources, 1).slice(0, Math.ceil(MOST_SOURCE_STATISTICS / (quantities.length + 1)));
  const unreadable = sources.flatMap(({ name, error }) => (error ? { source: name, message: error } : []));
  return {
    generator: "fitmill",
    format_version: 1,
    spectra: spill.rows,
    sources: sources.length - unreadable.length,
    unreadable,
    outlier_threshold: review.threshold,
    ...overall,
    region_count: review.regionCount,
    regions: review.regions,
    by_source: groups.map(({ name, ranges }) => {
      const table = new RangeTable(spill, ranges);
      return { source: name, spectra: table.rows, ...(table.rows === spill.rows ? overall : describe(table)) };
    }),
    shared: summariseSharing(spec),
    study: study && { variants: summariseStudy(spill, study, recipe, detection, checkpoint) },
  };
}
