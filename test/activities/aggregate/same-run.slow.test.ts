import { copyFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { FinishedRun } from "../../../activities/aggregate/finished-run.js";
import { columnsOf, lineText, project, rounded } from "../fixtures.js";

test("files of two runs side by side are refused, and results that stand alone are read", async () => {
  const [first, second] = [project(), project()];
  for (const [intercept, { write, run }] of [first, second].entries()) {
    write("data/a.txt", lineText(intercept));
    await run({ device: "js" });
  }
  for (const name of ["results.parquet", "summary.json"]) copyFileSync(join(second.out, name), join(first.out, name));
  await expect(columnsOf(first.out)).rejects.toThrow(/results.parquet .* from another run/);
  await expect((await FinishedRun.open(first.out)).summary()).rejects.toThrow(/summary.json .* from another run/);
  rmSync(join(first.out, "manifest.json"));
  expect(rounded((await columnsOf(first.out)).bg_intercept)).toEqual([1]);
});
