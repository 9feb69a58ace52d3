import type { FinishedRun } from "../../activities/aggregate/finished-run.js";
import { InputError } from "../../shared/errors.js";
import { suggestName } from "../../shared/recipe/suggestion.js";
import { rasterOf } from "./raster.js";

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
  const raster = rasterOf(Float64Array.from(mapX), Float64Array.from(mapY));
  if (typeof raster === "string") throw new InputError(`${wanted} cannot be written as a grid: ${raster}.`);
  const cells = raster.arrange(Float64Array.from(values));
  yield `,${raster.xs.join(",")}\n`;
  for (const [row, position] of raster.ys.entries()) {
    const line = Array.from(cells.subarray(row * raster.xs.length, (row + 1) * raster.xs.length), (value) =>
      Number.isNaN(value) ? "" : value,
    );
    yield `${position},${line.join(",")}\n`;
  }
}
