import { composeModel } from "../../models/compose.js";
import type { Columns, Quantity } from "../../shared/protocol/fit-results.js";
import type { Variant } from "../../shared/recipe/study.js";
import { spectraIn } from "../../shared/storage/run/catalogue.js";
import { getRowLayout, type SourceRows } from "../../shared/storage/run/row-layout.js";
import { RESULTS_FILE, type RunRef, type StepContext, Workspace } from "../../shared/storage/run/workspace.js";
import { ColumnSpill, type Stripe } from "../../shared/storage/tables/column-spill.js";
import { RESULT_TYPES, writeParquetStream } from "../../shared/storage/tables/parquet-writer.js";
import { recipesOf, VARIABLE_PREFIX } from "../fit/part-key.js";
import type { ChunkList } from "../read/list-chunks.js";
import { refuseForeignOutputs } from "./ownership.js";
import { variantColumns } from "./variant-columns.js";

const VERDICT_COLUMNS = ["cost", "chi2", "chi2_reduced", "points", "status", "reason", "outlier", "outlier_reasons"];
const ROW_GROUP = { rows: 16_384, values: 1 << 20 };

export async function writeResults(
  { store, checkpoint }: StepContext,
  run: RunRef,
  list: ChunkList,
  stripes: Stripe[],
): Promise<void> {
  const workspace = new Workspace(store, run, checkpoint);
  const spec = await workspace.getSpec();
  const quantities = recipesOf(spec).flatMap(({ model }) => composeModel(model).quantities);
  const sources = await getRowLayout(workspace, list.sourcePages);
  const spill = new ColumnSpill(stripes);
  const contents = rowGroups(
    spill,
    sources,
    spec.study?.variants,
    columnLayout(spill, sources, quantities),
    checkpoint,
  );
  // The check before the run may be hours old.
  await refuseForeignOutputs(store, run.out);
  await store.put(`${run.out}/${RESULTS_FILE}`, writeParquetStream(contents, RESULT_TYPES));
}

/** Each row group's numbers are overwritten by the next, which spares the page faults of fresh memory. */
function* rowGroups(
  spill: ColumnSpill,
  sources: SourceRows[],
  variants: Variant[] | undefined,
  layout: Map<string, string>,
  checkpoint: () => void,
): Iterator<Columns> {
  const rowsPerGroup = Math.min(ROW_GROUP.rows, Math.ceil(ROW_GROUP.values / layout.size));
  const rowGroup: Columns = new Map();
  let first = 0;
  for (const { source, index } of rowLabels(sources, variants?.length ?? 1, rowsPerGroup)) {
    checkpoint();
    const count = index.length;
    if (variants)
      for (const [name, column] of variantColumns(variants, spill.rows, first, count)) rowGroup.set(name, column);
    rowGroup.set("source", source).set("index", index);
    for (const [name, spillName] of layout) {
      const last = rowGroup.get(name);
      if (last instanceof Float64Array)
        rowGroup.set(name, spill.readNumbers(spillName, first, last.subarray(0, count)));
      else rowGroup.set(name, spill.read(spillName, first, count));
    }
    yield rowGroup;
    first += count;
  }
}

/** The columns after `source` and `index`, in order, each with its name in the spill. */
function columnLayout(spill: ColumnSpill, sources: SourceRows[], quantities: readonly Quantity[]): Map<string, string> {
  const fitted = spill.names.filter((name) => !name.startsWith(VARIABLE_PREFIX));
  const ofQuantities = quantities.flatMap(({ column }) => [column, `${column}_err`]);
  const results = new Set([...ofQuantities.filter((name) => fitted.includes(name)), ...VERDICT_COLUMNS, ...fitted]);
  // The sources say which variables there are: a part may also hold rows of files that are no longer in the run.
  const variables = new Set(["map_x", "map_y", ...sources.flatMap((source) => source.variables)]);

  const layout = new Map<string, string>();
  for (const name of variables) {
    const isTaken = results.has(name) || ["variant", "source", "index"].includes(name);
    layout.set(isTaken ? `data_${name}` : name, VARIABLE_PREFIX + name);
  }
  for (const name of results) layout.set(name, name);
  return layout;
}

function* rowLabels(
  sources: SourceRows[],
  times: number,
  rowsPerGroup: number,
): Iterable<{ source: string[]; index: Float64Array }> {
  let source: string[] = [];
  let index = new Float64Array(rowsPerGroup);
  for (let turn = 0; turn < times * sources.length; turn++) {
    const { name, segments } = sources[turn % sources.length];
    const spectra = spectraIn(segments);
    for (let spectrum = 0; spectrum < spectra; spectrum++) {
      index[source.length] = spectrum;
      if (source.push(name) < rowsPerGroup) continue;
      yield { source, index };
      source = [];
      index = new Float64Array(rowsPerGroup);
    }
  }
  if (source.length > 0) yield { source, index: index.subarray(0, source.length) };
}
