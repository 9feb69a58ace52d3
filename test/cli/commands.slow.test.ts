import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { BIN, LINE_DATA, LINE_MODEL, PROJECT, parseCsv, STACK_FRAME, sandbox } from "./sandbox.js";

test("the bin is executable and knows its version", () => {
  const { version } = JSON.parse(readFileSync(join(PROJECT, "package.json"), "utf8"));
  expect(execFileSync(BIN, ["--version"], { encoding: "utf8" })).toBe(`${version}\n`);
});

test.each([
  "run",
  "export",
  "inspect",
  "simulate",
  "models",
  "study",
  "worker",
  "status",
  "runs",
  "cancel",
  "schedule",
  "doctor",
])("%s --help has an example", (command) => {
  const help = sandbox().fitmill(command, "--help");
  expect(help).toMatchObject({ status: 0, stdout: expect.stringMatching(`Examples?:\n  fitmill ${command} `) });
});

test.each([
  [[], /Usage: fitmill/],
  [["rnu"], /Did you mean run/],
  [["run", "r.yaml"], /--out/],
  [["run", "r.yaml", "--out", "out"], /r.yaml:1:1: data: name the files/],
  [["run", "none.yaml", "--out", "out"], /none.yaml: .*no such file/],
  [["run", ".", "--out", "out"], /this is a folder/],
  [["export", "none"], /none.results.parquet/],
  [["inspect", "none.csv"], /none.csv: .*no such file/],
  [["simulate", "r.yaml", "--at", "none.csv"], /none.csv: .*no such file/],
  [["models", "lorenzian"], /Did you mean "lorentzian"/],
])("fitmill %j exits 2 with a plain message", (args, message) => {
  const result = sandbox({ "r.yaml": LINE_MODEL }).fitmill(...args);
  expect(result).toMatchObject({ status: 2, stdout: "", stderr: expect.stringMatching(message) });
  expect(result.stderr).not.toMatch(STACK_FRAME);
});

test("inspect answers in JSON or in words, for the columns chosen", () => {
  const { fitmill } = sandbox({ "a.csv": LINE_DATA, "b.csv": "t,u,v\n1,10,0.5\n2,30,0.25\n" });
  const inspect = (...args) => JSON.parse(fitmill("inspect", "--json", ...args).stdout);
  expect(inspect("a.csv")).toMatchObject({ spectra: 1, points: 4, x_min: 0, x_max: 3, y_sum: 16, map_shape: null });
  expect(inspect("b.csv", "--x", "u", "--y", "1", "--sigma", "v")).toMatchObject({
    x_max: 30,
    y_sum: 3,
    has_sigma: true,
  });
  expect(inspect("b.csv", "--y", "u", "--sigma", "false")).toMatchObject({ y_sum: 40, has_sigma: false });
  expect(fitmill("inspect", "a.csv").stdout).toMatch(/^x +0 to 3$/m);
});

test.each(["auto", "js"])("simulate on %s gives the model at its starting values", (device) => {
  const recipe = "model:\n  a: {type: gaussian, ampli: 8, x0: 5, fwhm: 2}\n";
  const { fitmill } = sandbox({ "r.yaml": recipe, "at.csv": "x\n5\n6\n3\n" });
  const rows = parseCsv(fitmill("simulate", "r.yaml", "--at", "at.csv", "--device", device).stdout);
  // A Gaussian falls to a half at half a width from its centre, and to a sixteenth at a whole width.
  expect(rows.map(({ x, y }) => [Number(x), Number(y)])).toEqual([
    [5, expect.closeTo(8, 12)],
    [6, expect.closeTo(4, 12)],
    [3, expect.closeTo(0.5, 12)],
  ]);
});

test("simulate points at the component that lacks a starting value", () => {
  const { fitmill } = sandbox({ "r.yaml": "model:\n  a: {type: gaussian, x0: 5, fwhm: 2}\n", "a.csv": LINE_DATA });
  const result = fitmill("simulate", "r.yaml", "--at", "a.csv");
  expect(result).toMatchObject({ status: 2, stderr: expect.stringMatching(/r.yaml:2:3: model.a.*ampli/) });
});

test("models lists the models and describes one", () => {
  const { fitmill } = sandbox();
  const names = fitmill("models")
    .stdout.split("\n")
    .map((line) => line.split(" ")[0]);
  expect(names).toEqual(expect.arrayContaining(["gaussian", "lorentzian", "pseudovoigt", "constant", "linear"]));
  const description = fitmill("models", "pseudovoigt").stdout;
  for (const name of ["ampli", "x0", "fwhm", "alpha", "area"])
    expect(description).toMatch(new RegExp(`^${name} `, "m"));
});
