import type { FinishedRun } from "../../activities/aggregate/finished-run.js";
import { composeModel } from "../../models/compose.js";
import type { Column, Columns } from "../../shared/protocol/fit-results.js";
import { csvHeader, csvRows } from "../csv.js";

/** Results stored up to this version of the readers have a LabSpec map's Y as map_x, and its X as map_y. */
const LAST_TRANSPOSING_READER = 2;

/** As Python prints a float. */
function python(value: number): string {
  return Number.isInteger(value) ? value.toFixed(1) : String(value);
}

/** The layout of fitspy's results.csv: no errors, and the parameters sorted by name and then by component. */
export async function* fitspyCsv(run: FinishedRun): AsyncIterable<string> {
  const { recipe, inputs, versions } = run.manifest;
  const key = ({ name, component }: { name: string; component: string }): string => `${name}\0${component}`;
  const parameters = composeModel(recipe.model)
    .quantities.filter(({ role }) => role !== "derived")
    .sort((a, b) => (key(a) < key(b) ? -1 : 1));
  const transposed = versions.readers <= LAST_TRANSPOSING_READER ? inputs : [];
  const swapped = new Set(transposed.filter(({ format }) => format === "labspec-map-txt").map(({ source }) => source));
  let isFirst = true;
  for await (const group of run.results()) {
    const [sources, statuses] = [group.get("source"), group.get("status")] as string[][];
    const [first, second, index] = ["map_x", "map_y", "index"].map((name) => group.get(name) as Float64Array);
    const x = first.map((value, row) => (swapped.has(sources[row]) ? second[row] : value));
    const y = second.map((value, row) => (swapped.has(sources[row]) ? first[row] : value));
    const nameOf = (source: string, row: number): string => {
      const place = Number.isNaN(x[row] + y[row])
        ? index[row] > 0
          ? `  ${index[row]}`
          : ""
        : `  X=${python(x[row])} Y=${python(y[row])}`;
      return source.slice(source.lastIndexOf("/") + 1) + place;
    };
    const columns: Columns = new Map<string, Column>([
      ["name", sources.map(nameOf)],
      ["success", statuses.map((status) => (status === "converged" ? "True" : "False"))],
      ["x", x],
      ["y", y],
      ...parameters.map(({ column }): [string, Column] => [column, group.get(column) ?? x.map(() => NaN)]),
    ]);
    if (isFirst) yield csvHeader(columns, ";");
    isFirst = false;
    yield* csvRows(columns, ";");
  }
}
