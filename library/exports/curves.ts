import type { FinishedRun } from "../../activities/aggregate/finished-run.js";
import type { FittedCurves } from "../../engine/fitted-curves.js";
import { GroupDrawer } from "../../engine/joint/group-drawer.js";
import { InputError } from "../../shared/errors.js";
import type { Column, Columns } from "../../shared/protocol/fit-results.js";
import { csvHeader, csvRows } from "../csv.js";

async function* eachRow(
  groups: AsyncIterable<Columns>,
): AsyncGenerator<(column: string) => Column[number] | undefined> {
  for await (const group of groups) {
    for (let row = 0; row < (group.get("index")?.length ?? 0); row++) yield (column) => group.get(column)?.[row];
  }
}

/** One line for each point of each spectrum that was fitted. */
export async function* curvesCsv(run: FinishedRun): AsyncIterable<string> {
  if (run.manifest.recipe.study)
    throw new InputError("A study's variants have no common components. Export the curves of a run of one.");
  const rows = eachRow(run.results());
  let drawer: GroupDrawer | undefined;
  let axisNames: string[] | undefined;
  let isFirst = true;
  for await (const { recipe, batch } of run.spectra()) {
    drawer ??= new GroupDrawer(recipe);
    const draw = drawer.forBatch(batch);
    for (let row = 0; row < batch.count; row++) {
      const { value: result } = await rows.next();
      const drawings = draw(row, (column) => Number(result(column)));
      for (const { dataset, curves } of drawings) {
        if (!curves) continue;
        // Data sets stand under one header, so each has the columns of all.
        axisNames ??= [...new Set(drawings.flatMap((each) => Object.keys(each.curves?.axes ?? {})))];
        const names = dataset === undefined ? Object.keys(curves.axes) : axisNames;
        const labels = Object.entries({ source: result("source"), index: result("index"), dataset });
        const columns: Columns = new Map<string, Column>([
          ...labels.flatMap(([name, label]): [string, Column][] => {
            if (typeof label === "number") return [[name, curves.y.map(() => label)]];
            return label === undefined ? [] : [[name, new Array(curves.y.length).fill(label)]];
          }),
          ...pointColumns(curves, names, Object.keys(recipe.model)),
        ]);
        if (isFirst) yield csvHeader(columns);
        isFirst = false;
        yield* csvRows(columns);
      }
    }
  }
}

function pointColumns(curves: FittedCurves, axisNames: string[], componentNames: string[]): [string, Column][] {
  const { axes, raw, baseline, y, used, model, components } = curves;
  const unknown = y.map(() => NaN);
  return [
    ...axisNames.map((name): [string, Column] => [name, axes[name] ?? unknown]),
    ...Object.entries({ raw, baseline: baseline ?? unknown, y, used, model }),
    ["residual", y.map((value, i) => value - model[i])],
    ...componentNames.map((name): [string, Column] => [`model_${name}`, components.get(name) ?? unknown]),
  ];
}
