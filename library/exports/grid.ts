import type { FinishedRun } from "../../activities/aggregate/finished-run.js";
import { InputError } from "../../shared/errors.js";
import { suggestName } from "../../shared/recipe/suggestion.js";

/** Scattered sites would make a grid that is nearly all holes. */
const MOST_CELLS_A_PIXEL = 16;

export interface Grid {
  x: Float64Array;
  y: Float64Array;
  /** The values by rows of y, NaN where there is no pixel. */
  arrange(values: ArrayLike<number>): Float64Array;
}

/** The grid that these positions lie on, or why there is none. */
export function gridOf(mapX: ArrayLike<number>, mapY: ArrayLike<number>): Grid | string {
  const [x, y] = [mapX, mapY].map((positions) => Float64Array.from(new Set(Array.from(positions))).sort());
  if (x.some(Number.isNaN) || y.some(Number.isNaN)) return "its spectra have no map positions";
  if (x.length * y.length > MOST_CELLS_A_PIXEL * mapX.length) return "its sites do not lie on a grid";
  const [columnAt, rowAt] = [x, y].map((axis) => new Map(Array.from(axis, (position, i) => [position, i])));
  const cells = Array.from(
    mapX,
    (position, pixel) => Number(rowAt.get(mapY[pixel])) * x.length + Number(columnAt.get(position)),
  );
  if (new Set(cells).size < cells.length) return "several of its rows share a position";
  const arrange = (values: ArrayLike<number>): Float64Array => {
    const arranged = new Float64Array(x.length * y.length).fill(NaN);
    for (const [pixel, cell] of cells.entries()) arranged[cell] = values[pixel];
    return arranged;
  };
  return { x, y, arrange };
}

/** One column of one map: map_x along the top, map_y down the side. */
export async function* gridCsv(
  run: FinishedRun,
  column: string | undefined,
  source: string | undefined,
): AsyncIterable<string> {
  const sources = run.manifest.inputs.filter(({ format }) => format).map((input) => input.source);
  const wanted = source ?? sources[0];
  if (!sources.includes(wanted))
    throw new InputError(`The run has no source "${wanted}".${suggestName(wanted, sources)}`);
  if (source === undefined && sources.length > 1)
    throw new InputError(`The run has ${sources.length} sources. Pick one, as in --source ${wanted}`);
  const [mapX, mapY, values]: number[][] = [[], [], []];
  for await (const group of run.results()) {
    const numeric = [...group.keys()].filter((name) => group.get(name) instanceof Float64Array);
    if (!numeric.includes(column ?? ""))
      throw new InputError(`A grid needs --column, naming a column of numbers.${suggestName(column ?? "", numeric)}`);
    const [x, y, own] = ["map_x", "map_y", column as string].map((name) => group.get(name) as Float64Array);
    (group.get("source") as string[]).forEach((name, row) => {
      if (name !== wanted) return;
      mapX.push(x[row]);
      mapY.push(y[row]);
      values.push(own[row]);
    });
  }
  const grid = gridOf(mapX, mapY);
  if (typeof grid === "string") throw new InputError(`${wanted} cannot be written as a grid: ${grid}.`);
  const cells = grid.arrange(values);
  yield `,${grid.x.join(",")}\n`;
  for (const [row, position] of grid.y.entries()) {
    const line = Array.from(cells.subarray(row * grid.x.length, (row + 1) * grid.x.length), (value) =>
      Number.isNaN(value) ? "" : value,
    );
    yield `${position},${line.join(",")}\n`;
  }
}
