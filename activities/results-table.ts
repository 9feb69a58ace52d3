import type { Columns, Quantity } from "../shared/fit-results.js";
import type { ColumnSpill } from "../shared/tables/column-spill.js";
import { writeParquetStream } from "../shared/tables/parquet-stream.js";
import { type ReadSource, spectraOf } from "./catalogue.js";
import { VARIABLE_PREFIX } from "./part-key.js";

const VERDICT_COLUMNS = ["cost", "chi2", "chi2_reduced", "points", "status", "reason", "outlier", "outlier_reasons"];
const STORED_TYPES = { index: "integer", points: "integer", iterations: "integer", outlier: "boolean" } as const;
const ROW_GROUP = { rows: 32_768, values: 1 << 21 };

/** The bytes of results.parquet, in pieces. */
export function encodeResults(
  spill: ColumnSpill,
  sources: ReadSource[],
  quantities: Quantity[],
  checkpoint: () => void,
): AsyncIterable<Uint8Array> {
  const layout = columnLayout(spill, sources, quantities);
  const spilled = new Set(spill.names);
  const rowsAGroup = Math.min(ROW_GROUP.rows, Math.ceil(ROW_GROUP.values / layout.size));
  function* rowGroups(): Iterator<Columns> {
    let first = 0;
    for (const { source, index } of rowLabels(sources, rowsAGroup)) {
      checkpoint();
      const count = index.length;
      const group: Columns = new Map();
      group.set("source", source).set("index", index);
      for (const [name, spillName] of layout) {
        if (spilled.has(spillName)) group.set(name, spill.read(spillName, first, count));
        else if (spillName.startsWith(VARIABLE_PREFIX)) group.set(name, new Float64Array(count).fill(NaN));
        else group.set(name, new Array(count).fill(null));
      }
      yield group;
      first += count;
    }
  }
  return writeParquetStream(rowGroups(), STORED_TYPES);
}

/** The columns after `source` and `index`, in order, each with its name in the spill. */
function columnLayout(spill: ColumnSpill, sources: ReadSource[], quantities: Quantity[]): Map<string, string> {
  const fitted = spill.names.filter((name) => !name.startsWith(VARIABLE_PREFIX));
  const ofQuantities = quantities.flatMap(({ column }) => [column, `${column}_err`]);
  const results = new Set([...ofQuantities.filter((name) => fitted.includes(name)), ...VERDICT_COLUMNS, ...fitted]);
  // The sources say which variables there are: a part may also hold rows of files that are no longer in the run.
  const variables = new Set(["map_x", "map_y", ...sources.flatMap(({ reading }) => reading.variables)]);

  const layout = new Map<string, string>();
  for (const name of variables) {
    const isTaken = results.has(name) || name === "source" || name === "index";
    layout.set(isTaken ? `data_${name}` : name, VARIABLE_PREFIX + name);
  }
  for (const name of results) layout.set(name, name);
  return layout;
}

function* rowLabels(sources: ReadSource[], rowsAGroup: number): Iterable<{ source: string[]; index: Float64Array }> {
  let source: string[] = [];
  let index = new Float64Array(rowsAGroup);
  for (const record of sources) {
    const spectra = spectraOf(record);
    for (let spectrum = 0; spectrum < spectra; spectrum++) {
      index[source.length] = spectrum;
      if (source.push(record.name) < rowsAGroup) continue;
      yield { source, index };
      source = [];
      index = new Float64Array(rowsAGroup);
    }
  }
  if (source.length > 0) yield { source, index: index.subarray(0, source.length) };
}
