import { spawnSync } from "node:child_process";
import { readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setImmediate as letSignalsIn } from "node:timers/promises";
import { grouped, table } from "../cli/layout.js";
import { writeNpy } from "./npy-file.js";
import { generatePeaks5, PEAKS5_X, peaks5Recipe } from "./peaks5.js";
import { projectPath } from "./project-path.js";

const SPECTRA_A_PIECE = 1000;

interface Measurement {
  spectra: number;
  threads: number;
  wallSeconds: number;
  /** Time inside the fitter, for each thread: the wall time if all else were free. */
  fittingSeconds: number;
  /** With outliers, rescue and the report. */
  aggregateSeconds: number;
  reportMegabytes: number;
  peakMegabytes: number;
}

/** `fitmill run` on peaks5 in a float32 .npy, from starting Node.js to its exit. */
export async function wholeProcess(scratch: string, { withMillion }: { withMillion: boolean }): Promise<void> {
  // A first small run puts the kernel in the compile cache, as any earlier use of the model would have.
  await measure(scratch, SPECTRA_A_PIECE, [1]);
  const [single, double] = await measure(scratch, 100_000, [1, 2]);
  const million = withMillion ? await measure(scratch, 1_000_000, [2]) : [];

  const heading = [
    "spectra",
    "threads",
    "wall s",
    "fitting s",
    "wall / fitting",
    "µs a spectrum",
    "peak MB",
    "aggregation",
    "report MB",
  ];
  console.log(table([heading, ...[single, double, ...million].map(describe)], 0));
  console.log(`\nTwo threads are ${(single.wallSeconds / double.wallSeconds).toFixed(2)} times as fast as one.`);
  for (const large of million) {
    const ratio = microsecondsEach(large) / microsecondsEach(double);
    console.log(`With ten times the spectra, each takes ${ratio.toFixed(2)} times as long.`);
  }
}

async function measure(scratch: string, spectra: number, threadCounts: number[]): Promise<Measurement[]> {
  console.error(`Writing and fitting ${grouped(spectra)} spectra`);
  writePeaks5(scratch, spectra);
  await letSignalsIn();
  const measurements = threadCounts.map((threads) => runOnce(scratch, spectra, threads));
  rmSync(join(scratch, "spectra.npy"));
  return measurements;
}

/** Writes that many spectra as a float32 .npy, and returns the path of their recipe. */
export function writePeaks5(scratch: string, spectra: number): string {
  writeNpy(join(scratch, "x.npy"), [PEAKS5_X.length], "<f8", [PEAKS5_X]);
  writeNpy(join(scratch, "spectra.npy"), [spectra, PEAKS5_X.length], "<f4", pieces(spectra));
  const recipe = join(scratch, "recipe.json");
  writeFileSync(recipe, JSON.stringify({ data: { path: "spectra.npy", x: "x.npy" }, ...peaks5Recipe() }));
  return recipe;
}

function* pieces(spectra: number): Iterable<Float64Array> {
  for (let first = 0; first < spectra; first += SPECTRA_A_PIECE) {
    yield generatePeaks5(Math.min(SPECTRA_A_PIECE, spectra - first), { first }).batch.y;
  }
}

/** Runs the recipe.json in `scratch`. */
export function runOnce(scratch: string, spectra: number, threads: number): Measurement {
  const out = join(scratch, "results");
  const node = ["--import", new URL("report-peak-memory.js", import.meta.url).href, projectPath("dist/cli/main.js")];
  const command = ["run", join(scratch, "recipe.json"), "--out", out, "--threads", String(threads), "--quiet"];
  const began = performance.now();
  const child = spawnSync(process.execPath, [...node, ...command], { stdio: ["ignore", "inherit", "inherit", "pipe"] });
  const wallSeconds = (performance.now() - began) / 1000;
  if (child.status !== 0) throw new Error(`fitmill run ended with ${child.signal ?? child.status}.`);

  const readJson = (name: string) => JSON.parse(readFileSync(join(out, name), "utf8"));
  const { converged } = readJson("summary.json").status;
  if (converged !== spectra) console.error(`Only ${grouped(converged)} of ${grouped(spectra)} fits converged.`);
  const { stages } = readJson("manifest.json");
  const fittingSeconds = stages.fit.fitter_seconds / threads;
  const ending = {
    aggregateSeconds: stages.aggregate.seconds,
    reportMegabytes: statSync(join(out, "report.html")).size / 1e6,
  };
  rmSync(out, { recursive: true });
  return {
    spectra,
    threads,
    wallSeconds,
    fittingSeconds,
    ...ending,
    peakMegabytes: (Number(child.output[3]) * 1024) / 1e6,
  };
}

function microsecondsEach({ wallSeconds, spectra }: Measurement): number {
  return (1e6 * wallSeconds) / spectra;
}

function describe(run: Measurement): string[] {
  const times = [run.wallSeconds, run.fittingSeconds, run.wallSeconds / run.fittingSeconds];
  return [
    grouped(run.spectra),
    String(run.threads),
    ...times.map((value) => value.toFixed(2)),
    microsecondsEach(run).toFixed(1),
    grouped(run.peakMegabytes),
    `${((100 * run.aggregateSeconds) / run.wallSeconds).toFixed(1)}%`,
    run.reportMegabytes.toFixed(1),
  ];
}
