// One fitspy model and one text map, given to both programs.
import { execFileSync } from "node:child_process";
import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { readResults } from "../activities/aggregate/read-results.js";
import { createFitter } from "../engine/fitter.js";
import { SpectrumProblemBuilder } from "../engine/problem.js";
import { openDataset } from "../formats/open.js";
import { withDataFile } from "../library/data-file.js";
import { withRecipe } from "../library/load-recipe.js";
import { composeModel } from "../models/compose.js";
import type { FitRecipe } from "../shared/recipe/recipe.js";
import { Fit } from "../solvers/fit.js";
import { generatePeaks5, PEAKS5_START, PEAKS5_X } from "./peaks5.js";
import { output, pythonWith } from "./peers.js";
import { projectPath } from "./project-path.js";

const SIDE = 100;
const THREADS = "2";
const READING_ROUNDS = 3;

function writeMap(path: string): void {
  writeFileSync(path, `\t\t${PEAKS5_X.join("\t")}\n`);
  const points = PEAKS5_X.length;
  for (let line = 0; line < SIDE; line++) {
    const { y } = generatePeaks5(SIDE, { first: line * SIDE }).batch;
    const cells = (row: number): string[] =>
      Array.from(y.subarray(row * points, (row + 1) * points), (value) => value.toFixed(2));
    appendFileSync(
      path,
      Array.from({ length: SIDE }, (_, row) => `${line}\t${row}\t${cells(row).join("\t")}\n`).join(""),
    );
  }
}

function fitspyModel(): string {
  const hint = (value: number, min: number, max: number): object => ({ value, min, max, vary: true, expr: null });
  const peaks = [1, 2, 3, 4, 5].map((peak) => {
    const [ampli, fwhm, x0] = ["ampli", "fwhm", "x0"].map((name) => PEAKS5_START[`p${peak}_${name}`]);
    const hints = {
      ampli: hint(ampli, 0, 1e5),
      fwhm: hint(fwhm, 0, 200),
      x0: hint(x0, x0 - 20, x0 + 20),
      alpha: hint(0.5, 0, 1),
    };
    return { PseudoVoigt: hints };
  });
  const baseline = { mode: "arpls", coef: 7, points: [[], []], order_max: 1, sigma: 0, attached: true };
  const fit_params = {
    method: "leastsq",
    fit_negative: true,
    fit_outliers: false,
    max_ite: 200,
    coef_noise: 0,
    xtol: 1e-4,
    independent_models: false,
  };
  const peak_labels = peaks.map((_, i) => String(i + 1));
  return JSON.stringify({ 0: { schema_version: 2, baseline, fit_params, peak_labels, peak_models: { ...peaks } } });
}

async function timed<Result>(work: () => Result | Promise<Result>): Promise<[number, Result]> {
  const began = performance.now();
  const result = await work();
  return [(performance.now() - began) / 1000, result];
}

function readThrough(map: string): Promise<number> {
  return withDataFile(map, {}, async (source, options) => {
    let spectra = 0;
    for await (const { count } of (await openDataset(source, options)).batches()) spectra += count;
    return spectra;
  });
}

async function preparingOverFitting(recipe: FitRecipe): Promise<number> {
  const { batch } = generatePeaks5(2000);
  const model = composeModel(recipe.model);
  const fitter = createFitter(recipe, "cpu");
  const [build, fit] = [new SpectrumProblemBuilder(recipe, model).forBatch(batch), new Fit(model)];
  fitter.fit([batch], () => {});
  const [both] = await timed(() => fitter.fit([batch], () => {}));
  const [preparing] = await timed(() => {
    for (let row = 0; row < batch.count; row++) build(row, fit);
  });
  fitter.dispose();
  return preparing / (both - preparing);
}

export async function againstFitspy(scratch: string): Promise<void> {
  const python = pythonWith("bench/fitspy/requirements.txt");
  const peer = (...args: string[]): string =>
    output(python, [projectPath("bench/fitspy/peer.py"), ...args])
      .trim()
      .split("\n")
      .at(-1) ?? "";
  const [model, map, out] = ["model.json", "map.txt", "results"].map((name) => join(scratch, name));
  writeFileSync(model, fitspyModel());
  writeMap(map);

  const reading = { fitmill: Infinity, pandas: Infinity };
  for (let round = 0; round < READING_ROUNDS; round++) {
    reading.fitmill = Math.min(reading.fitmill, (await timed(() => readThrough(map)))[0]);
    reading.pandas = Math.min(reading.pandas, Number(peer("read", map)));
  }
  console.log(`Reading: fitmill ${reading.fitmill.toFixed(2)} s, pandas ${reading.pandas.toFixed(2)} s.`);
  // This also puts the kernel in the compile cache.
  console.log(
    `Preparing takes ${(await withRecipe(model, preparingOverFitting)).toFixed(2)} times as long as fitting.`,
  );

  const command = [projectPath("dist/cli/main.js"), "run", model, map, "--out", out, "--threads", THREADS, "--quiet"];
  const [ours] = await timed(() => execFileSync(process.execPath, command));
  const { converged } = JSON.parse(readFileSync(join(out, "summary.json"), "utf8")).status;
  console.log(`fitmill: ${ours.toFixed(2)} s, ${converged} converged.`);
  const [theirs, answer] = await timed(() => peer("fit", model, map, THREADS));
  console.log(`fitspy: ${theirs.toFixed(1)} s, ${(theirs / ours).toFixed(1)} times as long.`);

  const chi2: number[] = [];
  for await (const columns of readResults(out)) chi2.push(...(columns.get("chi2") as Float64Array));
  const ratios = (JSON.parse(answer) as (number | null)[])
    .flatMap((value, row) => (value ? [chi2[row] / value] : []))
    .sort((a, b) => a - b);
  const [median, worst] = [ratios[ratios.length >> 1], ratios.at(-1)];
  console.log(`fitmill's chi-square over fitspy's, in ${ratios.length} fits: median ${median}, worst ${worst}.`);
}
