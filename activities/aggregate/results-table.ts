import type { Columns } from "../../shared/protocol/fit-results.js";
import type { RowRange } from "../../shared/storage/row-ranges.js";
import { RESULTS_FILE } from "../../shared/storage/run/workspace.js";
import type { JoinedPiece } from "../../shared/storage/stores/store.js";
import type { HeldRows } from "../../shared/storage/tables/held-rows.js";
import {
  encodeRowGroup,
  fieldsOf,
  PARQUET_HEAD,
  type ParquetField,
  parquetFooter,
  RESULT_TYPES,
  type RowGroupSizes,
  sizeOfRowGroups,
} from "../../shared/storage/tables/parquet-writer.js";
import { VARIABLE_PREFIX } from "../fit/part-key.js";
import { refuseForeignOutputs } from "./ownership.js";
import { VERDICT_KINDS } from "./review/verdicts.js";
import type { Aggregation } from "./tiles/aggregation.js";
import { fetchEach, Lost } from "./tiles/partials.js";
import type { Tiling } from "./tiles/tiling.js";
import { variantColumns } from "./variant-columns.js";

const VERDICT_COLUMNS = ["cost", "chi2", "chi2_reduced", "points", "status", "reason", "outlier", "outlier_reasons"];
const ROW_GROUP = { rows: 16_384, values: 1 << 20 };

/** What the footer must know of a tile's row groups. */
interface EncodedRows {
  fields: ParquetField[];
  groups: RowGroupSizes[];
}

/** Stores a tile's stretch of results.parquet. `fitted` are the columns of all the run's parts. */
export async function encodeTile(
  { tiling, partials }: Aggregation,
  number: number,
  held: HeldRows,
  fitted: HeldRows["kinds"],
): Promise<void> {
  const encoded: EncodedRows = { fields: [], groups: [] };
  function* pieces(): Iterable<Uint8Array> {
    for (const columns of rowGroups(tiling, tiling.tiles[number], held, new Map([...fitted, ...VERDICT_KINDS]))) {
      encoded.fields = fieldsOf(columns, RESULT_TYPES);
      const { bytes, sizes } = encodeRowGroup(columns, encoded.fields);
      encoded.groups.push(sizes);
      yield bytes;
    }
  }
  await partials.put(`rows ${number}`, pieces());
  await partials.putPage(`row groups ${number}`, encoded);
}

/** Joins the tiles' stretches, as they are, under one footer. */
export async function joinResults({ store, workspace, tiling, partials, held }: Aggregation): Promise<void> {
  const tiles = await fetchEach([...tiling.tiles.keys()], async (tile) => {
    const encoded = await partials.page<EncodedRows>(`row groups ${tile}`);
    const stretch = { location: partials.location(`rows ${tile}`), start: 0, end: sizeOfRowGroups(encoded.groups) };
    if (!held && (await store.stat(stretch.location))?.size !== stretch.end) throw new Lost(`rows ${tile}`);
    return { ...encoded, pieces: held?.get(stretch.location) ?? [stretch] };
  });
  const footer = parquetFooter(
    tiles[0].fields,
    tiles.flatMap(({ groups }) => groups),
  );
  const { out } = workspace.run;
  // The check before the run may be hours old.
  await refuseForeignOutputs(store, out);
  await store.put(`${out}/${RESULTS_FILE}`, {
    pieces: [PARQUET_HEAD, ...tiles.flatMap<JoinedPiece>(({ pieces }) => pieces), footer],
  });
}

/** Each row group's numbers are overwritten by the next, which spares the page faults of fresh memory. */
function* rowGroups(tiling: Tiling, tile: RowRange, held: HeldRows, isText: Map<string, boolean>): Iterable<Columns> {
  const layout = columnLayout(tiling, [...isText.keys()]);
  const rowsPerGroup = Math.min(ROW_GROUP.rows, Math.ceil(ROW_GROUP.values / layout.size));
  const variants = tiling.spec.study?.variants;
  const rowGroup: Columns = new Map();
  const end = tile.first + tile.count;
  for (let first = tile.first; first < end; first += rowsPerGroup) {
    const count = Math.min(rowsPerGroup, end - first);
    if (variants)
      for (const [name, column] of variantColumns(variants, tiling.rows, first, count)) rowGroup.set(name, column);
    const { source, index } = rowLabels(tiling, { first, count });
    rowGroup.set("source", source).set("index", index);
    for (const [name, heldName] of layout) {
      const last = rowGroup.get(name);
      const column =
        last instanceof Float64Array
          ? held.readNumbers(heldName, first, last.subarray(0, count))
          : held.read(heldName, first, count);
      // Only other tiles' parts have this column.
      const isAbsentText = isText.get(heldName) && !Array.isArray(column);
      rowGroup.set(name, isAbsentText ? new Array<null>(count).fill(null) : column);
    }
    yield rowGroup;
  }
}

/** The columns after `source` and `index`, in order, each with its name among the held rows. */
function columnLayout({ rules, sources }: Tiling, names: string[]): Map<string, string> {
  const fitted = names.filter((name) => !name.startsWith(VARIABLE_PREFIX));
  const ofQuantities = rules.flatMap(({ quantities }) => quantities.flatMap(({ column }) => [column, `${column}_err`]));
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

function rowLabels(tiling: Tiling, range: RowRange): { source: string[]; index: Float64Array } {
  const labels = { source: new Array<string>(range.count), index: new Float64Array(range.count) };
  for (const { source, index, first, count } of tiling.segmentsOf(range)) {
    const start = first - range.first;
    labels.source.fill(source, start, start + count);
    for (let row = 0; row < count; row++) labels.index[start + row] = index + row;
  }
  return labels;
}
