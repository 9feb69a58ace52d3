// What one more spectrum costs a whole `fitmill run` on one thread, under several recipes, beside lmfit.
import { spawnSync } from "node:child_process";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setImmediate as letSignalsIn } from "node:timers/promises";
import { grouped, table } from "../cli/layout.js";
import { createFitter } from "../engine/fitter.js";
import { checkRecipe } from "../shared/recipe/recipe-check.js";
import { writeNpy } from "./npy-file.js";
import { PEAKS5_X } from "./peaks5.js";
import { output, pythonWith } from "./peers.js";
import { projectPath } from "./project-path.js";
import { RECIPE_WORKLOADS } from "./recipe-workloads.js";

/** The two runs whose times are subtracted, and how often each is made. */
interface Sizes {
  few: number;
  many: number;
  rounds: number;
}

// A run of any size takes some seconds, which vary by a fifth, so the added spectra must take longer than that.
const FULL: Sizes = { few: 10_000, many: 130_000, rounds: 3 };
const QUICK: Sizes = { few: 4000, many: 44_000, rounds: 1 };
/** So many different spectra are repeated to fill a file. */
const DISTINCT = 1000;
const PEER_SPECTRA = 40;
/** The greatest relative difference between the costs of equal answers. A standard error is 1e-3 of the cost. */
const SAME_COST = 1e-6;
const REFERENCE = "starts";

export async function everyRecipe(scratch: string): Promise<void> {
  const names = Object.keys(RECIPE_WORKLOADS);
  const times = await addedTimes(scratch, names, FULL);
  const python = pythonWith("bench/requirements.txt");
  const rows = names.map((name) => {
    const { microseconds, apart } = lmfitOn(scratch, python, name);
    const beside = [grouped(microseconds), grouped(microseconds / times[name]), apart.toExponential(0)];
    return [...describe(name, times), ...beside];
  });
  console.log(table([[...HEADING, "lmfit, µs", "lmfit / fitmill", "costs apart"], ...rows], 1));
}

/** On smaller files, once, and without lmfit. */
export async function oneRecipe(scratch: string, name: string): Promise<void> {
  const names = [...new Set([REFERENCE, name])];
  const times = await addedTimes(scratch, names, QUICK);
  console.log(table([HEADING, ...names.map((each) => describe(each, times))], 1));
}

const HEADING = ["recipe", "µs a spectrum", "times peaks5", "target"];

function describe(name: string, times: Record<string, number>): string[] {
  const { title, target = "" } = RECIPE_WORKLOADS[name];
  return [title, times[name].toFixed(1), (times[name] / times[REFERENCE]).toFixed(2), String(target)];
}

/** In µs of processor time. The recipes take turns, and the fastest run of each size counts. */
async function addedTimes(scratch: string, names: string[], sizes: Sizes): Promise<Record<string, number>> {
  const { few, many, rounds } = sizes;
  const entries = names.map((name) => ({ name, spectra: prepare(scratch, name), few: Infinity, many: Infinity }));
  for (let round = 1; round <= rounds; round++) {
    for (const entry of entries) {
      console.error(`Round ${round} of ${rounds}: ${RECIPE_WORKLOADS[entry.name].title}`);
      for (const size of ["few", "many"] as const) {
        entry[size] = Math.min(entry[size], processorTime(scratch, entry.name, entry.spectra, sizes[size]));
        await letSignalsIn();
      }
    }
  }
  return Object.fromEntries(entries.map((entry) => [entry.name, (entry.many - entry.few) / (many - few)]));
}

/** Writes the recipe, puts its kernel in the compile cache, and returns its distinct spectra. */
function prepare(scratch: string, name: string): Float64Array {
  const { recipe, spectra } = RECIPE_WORKLOADS[name];
  writeNpy(join(scratch, "x.npy"), [PEAKS5_X.length], "<f8", [PEAKS5_X]);
  writeFileSync(
    join(scratch, `${name}.json`),
    JSON.stringify({ data: { path: "spectra.npy", x: "x.npy" }, ...recipe }),
  );
  costsOf(name, spectra(1));
  return spectra(DISTINCT);
}

function processorTime(scratch: string, name: string, spectra: Float64Array, count: number): number {
  writeNpy(join(scratch, "spectra.npy"), [count, PEAKS5_X.length], "<f4", new Array(count / DISTINCT).fill(spectra));
  const out = join(scratch, "results");
  const node = ["--import", new URL("report-processor-time.js", import.meta.url).href, projectPath("dist/cli/main.js")];
  const command = ["run", join(scratch, `${name}.json`), "--out", out, "--threads", "1", "--quiet"];
  const child = spawnSync(process.execPath, [...node, ...command], { stdio: ["ignore", "ignore", "inherit", "pipe"] });
  if (child.status !== 0) throw new Error(`fitmill run ended with ${child.signal ?? child.status}.`);
  const { converged } = JSON.parse(readFileSync(join(out, "summary.json"), "utf8")).status;
  if (converged !== count) console.error(`Only ${grouped(converged)} of ${grouped(count)} fits converged.`);
  rmSync(out, { recursive: true });
  return Number(child.output[3]);
}

function costsOf(name: string, y: Float64Array): number[] {
  const fitter = createFitter(checkRecipe(RECIPE_WORKLOADS[name].recipe), "auto");
  const points = PEAKS5_X.length;
  const columns = fitter.fit([{ count: y.length / points, points, axes: { x: PEAKS5_X }, y, variables: {} }], () => {});
  fitter.dispose();
  return Array.from(columns.get("cost") as Float64Array);
}

/** lmfit's time for a spectrum, and the greatest relative difference between its costs and ours. */
function lmfitOn(scratch: string, python: string, name: string): { microseconds: number; apart: number } {
  const { title, recipe, spectra } = RECIPE_WORKLOADS[name];
  const y = spectra(PEER_SPECTRA);
  const file = join(scratch, "peer.json");
  writeFileSync(file, JSON.stringify({ recipe, x: Array.from(PEAKS5_X), y: Array.from(y) }));
  const peer = JSON.parse(output(python, [projectPath("bench/peers/recipes.py"), file]));
  const apart = Math.max(...costsOf(name, y).map((cost, row) => Math.abs(cost / peer.costs[row] - 1)));
  if (!(apart <= SAME_COST)) {
    console.error(`${title}: the answers are not equal, as the costs are up to ${apart.toExponential(1)} apart.`);
    process.exitCode = 1;
  }
  return { microseconds: (1e6 * peer.seconds) / PEER_SPECTRA, apart };
}
