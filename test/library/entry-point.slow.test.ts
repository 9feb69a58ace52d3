import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { LINE_DATA, PROJECT, sandbox } from "../cli/sandbox.js";

const PROGRAM = `
import * as fitmill from "fitmill";

const recipe: fitmill.RecipeInput = { data: "a.csv", model: { line: { type: "linear", intercept: 1, slope: 2 } } };
const { summary } = await fitmill.run(recipe, { out: "out" });
let csv = "";
for await (const piece of fitmill.exportCsv("out")) csv += piece;
const refusal = await fitmill.run({ model: {} }, { out: "out" }).catch((error) => error);
console.log(JSON.stringify({
  exported: Object.keys(fitmill),
  slope: summary.parameters.line_slope.median,
  csvLines: csv.trimEnd().split("\\n").length,
  points: (await fitmill.inspect("a.csv")).points,
  curve: [...(await fitmill.simulate(recipe, { at: "a.csv" })).y],
  models: fitmill.models().map((model) => model.name),
  isInputError: refusal instanceof fitmill.InputError,
}));
`;

test("a TypeScript program that imports the package type-checks, can use every verb, and sees nothing else", () => {
  const { folder } = sandbox({ "program.mts": PROGRAM, "a.csv": LINE_DATA });
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(PROJECT, join(folder, "node_modules/fitmill"), "junction");
  const tsc = [
    join(PROJECT, "node_modules/typescript/bin/tsc"),
    "--strict",
    "--skipLibCheck",
    "--module",
    "nodenext",
    "program.mts",
  ];
  expect(spawnSync(process.execPath, tsc, { cwd: folder, encoding: "utf8" })).toMatchObject({ stdout: "", status: 0 });
  expect(JSON.parse(execFileSync(process.execPath, ["program.mjs"], { cwd: folder, encoding: "utf8" }))).toEqual({
    exported: [
      "InputError",
      "cancel",
      "convert",
      "exportCsv",
      "exportNexus",
      "init",
      "inspect",
      "models",
      "run",
      "schedule",
      "simulate",
      "status",
      "study",
      "view",
      "worker",
    ],
    slope: expect.closeTo(1.8, 4),
    csvLines: 2,
    points: 4,
    curve: [1, 3, 5, 7],
    models: expect.arrayContaining(["gaussian"]),
    isInputError: true,
  });
});
