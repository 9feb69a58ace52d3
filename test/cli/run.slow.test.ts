import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { writeNpy } from "../../bench/npy-file.js";
import { generatePeaks5, PEAKS5_X, peaks5Recipe } from "../../bench/peaks5.js";
import { python } from "../python.js";
import { BIN, LINE_DATA, LINE_MODEL, parseCsv, STACK_FRAME, sandbox } from "./sandbox.js";

test("fits the recipe's data, found from the recipe's folder, and exports it", () => {
  const { fitmill, folder } = sandbox({ "job/r.yaml": `data: "*.csv"\n${LINE_MODEL}`, "job/a.csv": LINE_DATA });
  const run = fitmill("run", "job/r.yaml", "--out", "out");
  expect(run.status).toBe(0);
  expect(run.stdout).toContain("1 spectrum in 1 file: 1 converged");
  expect(run.stdout).toMatch(/line_slope +1.8 /);
  expect(run.stdout).toContain(join(folder, "out/results.parquet"));
  expect(run.stderr).toMatch(/^Fitting \d+%/m);

  const [row] = parseCsv(fitmill("export", "out").stdout);
  expect(row).toMatchObject({ source: "a.csv", index: "0", map_x: "", points: "4", status: "converged" });
  expect(Number(row.line_intercept)).toBeCloseTo(1.3, 4);
  expect(Number(row.line_slope)).toBeCloseTo(1.8, 4);
  expect(Number(row.line_slope_err)).toBeCloseTo(Math.sqrt(0.08), 6);
  expect(Number(row.chi2)).toBeCloseTo(0.8, 8);
});

test("DATA replaces the recipe's data and is found from the working directory", () => {
  const { fitmill } = sandbox({ "job/r.yaml": `data: {path: a.csv, y: counts}\n${LINE_MODEL}`, "b.csv": LINE_DATA });
  const run = fitmill("run", "job/r.yaml", "b.csv", "--out", "out", "--quiet", "--device", "js", "--threads", "1");
  expect(run).toMatchObject({ status: 0, stdout: "", stderr: expect.stringContaining("are not applied") });
  expect(parseCsv(fitmill("export", "out").stdout).map((row) => row.source)).toEqual(["b.csv"]);
});

test("an unreadable file is named, the rest are fitted, and names cannot command a terminal or a spreadsheet", () => {
  const { fitmill } = sandbox({ "r.yaml": LINE_MODEL, "=1+1.csv": LINE_DATA, "bad\u001b[2J.csv": "no numbers\n" });
  const run = fitmill("run", "r.yaml", "*.csv", "--out", "out", "--quiet");
  expect(run.status).toBe(3);
  expect(run.stderr).toContain("bad\\u001b[2J.csv");
  expect(run.stderr).not.toContain("\u001b");
  expect(parseCsv(fitmill("export", "out").stdout)).toMatchObject([{ source: "'=1+1.csv", status: "converged" }]);
});

test.each([
  ["an unknown model", "model:\n  a:\n    type: gausian", [], /r.yaml:3:5: model.a.type: .*"gaussian"/],
  ["an unknown parameter", "model:\n  a:\n    type: gaussian\n    fwmh: 1", [], /r.yaml:4:5: model.a.fwmh: .*"fwhm"/],
  ["a broken formula", "model:\n  a:\n    formula: b * * x\n    b: 1", [], /r.yaml:3:5: model.a.formula: .*\^/s],
  ["a data file as the recipe", LINE_DATA, [], /r.yaml:1:1: this is not a recipe/],
  ["a missing data file", LINE_MODEL, ["nowhere.csv"], /nowhere.csv/],
  ["no threads", LINE_MODEL, ["--threads", "0"], /--threads.*1 or more/],
  ["a fractional chunk size", LINE_MODEL, ["--chunk-size", "1.5"], /--chunk-size.*whole number/],
  ["an unknown device", LINE_MODEL, ["--device", "gpu"], /auto, cpu, opencl, js/],
  ["an unknown flag", LINE_MODEL, ["--thread", "1"], /Did you mean --threads/],
])("%s is refused with exit 2 before anything is written", (_name, recipe, extra, message) => {
  const { fitmill, folder } = sandbox({ "r.yaml": recipe, "a.csv": LINE_DATA });
  const data = extra.length === 1 ? [] : ["a.csv"];
  const run = fitmill("run", "r.yaml", ...data, ...extra, "--out", "out");
  expect(run).toMatchObject({ status: 2, stdout: "", stderr: expect.stringMatching(message) });
  expect(run.stderr).not.toMatch(STACK_FRAME);
  expect(existsSync(join(folder, "out"))).toBe(false);
});

function peaks5Sandbox(spectra: number) {
  const box = sandbox({ "r.json": JSON.stringify({ data: { path: "y.npy", x: "x.npy" }, ...peaks5Recipe() }) });
  writeNpy(join(box.folder, "x.npy"), [PEAKS5_X.length], "<f8", [PEAKS5_X]);
  writeNpy(join(box.folder, "y.npy"), [spectra, PEAKS5_X.length], "<f4", [generatePeaks5(spectra).batch.y]);
  return box;
}

test("Ctrl-C ends the run by that signal and says how to resume; the same command then finishes it", async () => {
  const { fitmill, folder } = peaks5Sandbox(300);
  const command = ["run", "r.json", "--out", "out", "--device", "js", "--threads", "1", "--chunk-size", "20"];
  const child = spawn(process.execPath, [BIN, ...command], { cwd: folder });
  let stderr = "";
  child.stderr.on("data", (text) => {
    stderr += text;
    if (stderr.includes("Fitting")) child.kill("SIGINT");
  });
  expect(await once(child, "close")).toEqual([null, "SIGINT"]);
  expect(stderr).toContain("The same command resumes");
  expect(existsSync(join(folder, "out/results.parquet"))).toBe(false);
  expect(fitmill(...command)).toMatchObject({ status: 0, stdout: expect.stringContaining("300 converged") });
  expect(fitmill(...command).stdout).toContain("300 fits reused");
});

test("export stops quietly when its reader leaves", async () => {
  const { fitmill, folder } = peaks5Sandbox(1000);
  expect(fitmill("run", "r.json", "--out", "out").status).toBe(0);
  const child = spawn(process.execPath, [BIN, "export", "out"], { cwd: folder });
  let stderr = "";
  child.stderr.on("data", (text) => (stderr += text));
  child.stdout.once("data", () => child.stdout.destroy());
  expect(await once(child, "close")).toEqual([0, null]);
  expect(stderr).toBe("");
});

test("pyarrow reads from results.parquet exactly what export writes", () => {
  const { fitmill, folder } = sandbox({ "r.yaml": LINE_MODEL, "a.csv": LINE_DATA });
  writeFileSync(join(folder, "b.csv"), "x,y\n0,1\n1,nan\n2,nan\n");
  expect(fitmill("run", "r.yaml", "a.csv", "b.csv", "--out", "out").status).toBe(0);

  const script = "import json, sys, pyarrow.parquet as p; print(json.dumps(p.read_table(sys.argv[1]).to_pylist()))";
  const rows = JSON.parse(python("-c", script, join(folder, "out/results.parquet")));
  expect(rows).toMatchObject([
    { source: "a.csv", index: 0, map_x: null, line_slope: expect.closeTo(1.8, 4), status: "converged" },
    { source: "b.csv", line_slope: null, line_slope_err: null, status: "skipped" },
  ]);
  const asText = Object.entries(rows[0]).map(([name, value]) => [name, String(value ?? "")]);
  expect(Object.entries(parseCsv(fitmill("export", "out").stdout)[0])).toEqual(asText);
});
