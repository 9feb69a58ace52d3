import type { FinishedRun } from "../../activities/finished-run.js";
import { CurveDrawer } from "../../activities/fitting/fitted-curves.js";
import { InputError } from "../../shared/errors.js";
import type { Column, Columns } from "../../shared/fit-results.js";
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
  let drawer: CurveDrawer | undefined;
  let isFirst = true;
  for await (const { recipe, batch } of run.spectra()) {
    drawer ??= new CurveDrawer(recipe);
    const draw = drawer.forBatch(batch);
    for (let row = 0; row < batch.count; row++) {
      const { value: result } = await rows.next();
      const curves = draw(row, (column) => Number(result(column)));
      if (!curves) continue;
      const { axes, raw, baseline, y, used, model, components } = curves;
      const columns: Columns = new Map<string, Column>([
        ["source", new Array(y.length).fill(result("source"))],
        ["index", y.map(() => result("index"))],
        ...Object.entries({ ...axes, raw, baseline: baseline ?? y.map(() => NaN), y, used, model }),
        ["residual", y.map((value, i) => value - model[i])],
        ...[...components].map(([name, curve]): [string, Column] => [`model_${name}`, curve]),
      ]);
      if (isFirst) yield csvHeader(columns);
      isFirst = false;
      yield* csvRows(columns);
    }
  }
}
