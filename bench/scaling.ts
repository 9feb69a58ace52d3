import { rmSync } from "node:fs";
import { join } from "node:path";
import { createSteps, remoteSteps } from "../activities/activities.js";
import { grouped, table } from "../cli/layout.js";
import { recipeSchema } from "../shared/recipe/recipe.js";
import { ThreadMemory } from "../shared/storage/run/thread-memory.js";
import { newRun, Workspace } from "../shared/storage/run/workspace.js";
import { createStore } from "../shared/storage/stores/any-store.js";
import { localRunner } from "../workers/in-process.js";
import { specOf } from "../workers/request.js";
import { fitRun } from "../workflows/fit-run.js";
import { SMALL_MAP_RECIPE, writeSmallMap } from "./small-map.js";
import { runOnce, writePeaks5 } from "./whole-process.js";

const percent = (fraction: number): string => `${(100 * fraction).toFixed(1)}%`;

/** How much of a run is aggregation, what a second thread gains, and whether memory grows with the rows. */
export async function scaling(scratch: string): Promise<void> {
  const lines = [["workload", "spectra", "threads", "wall s", "aggregation", "peak MB"]];
  const measure = (workload: string, spectra: number, threads: number): number => {
    const { wallSeconds, aggregateSeconds, peakMegabytes } = runOnce(scratch, spectra, threads);
    const figures = [wallSeconds.toFixed(2), percent(aggregateSeconds / wallSeconds), grouped(peakMegabytes)];
    lines.push([workload, grouped(spectra), String(threads), ...figures]);
    return wallSeconds;
  };
  // A first small run puts each kernel in the compile cache.
  writePeaks5(scratch, 1000);
  runOnce(scratch, 1000, 1);
  writePeaks5(scratch, 1e6);
  measure("peaks5", 1e6, 1);
  writeSmallMap(scratch, 100);
  runOnce(scratch, 1e4, 1);
  writeSmallMap(scratch, 1000);
  const gain = measure("40 points", 1e6, 1) / measure("40 points", 1e6, 2);
  writeSmallMap(scratch, 2000);
  measure("40 points", 4e6, 2);
  console.log(table(lines, 0));
  console.log(`\nTwo threads are ${gain.toFixed(2)} times as fast as one.\n`);
  await timeTasks(scratch, 2000);
}

/** The processor time of each task of a run on the map in `scratch`, with all run in turn on this thread. */
export async function timeTasks(scratch: string, side: number): Promise<void> {
  const out = join(scratch, "results");
  const store = createStore({ stagingFolder: scratch });
  const steps = createSteps({ store, scratchFolder: scratch, checkpoint: () => {}, memory: new ThreadMemory() });
  const times = new Map<string, number[]>();
  const timed = remoteSteps(async (name, input) => {
    const before = process.cpuUsage();
    const result = await Reflect.apply(steps[name], undefined, input);
    const { user, system } = process.cpuUsage(before);
    times.set(name, [...(times.get(name) ?? []), (user + system) / 1e6]);
    return result;
  });
  const run = newRun(out);
  const inputs = [{ path: "spectra.npy", baseDir: scratch }];
  const spec = specOf({ recipe: recipeSchema.parse(SMALL_MAP_RECIPE), inputs, out, device: "cpu" }, 1);
  await new Workspace(store, run).putSpec(spec);
  await fitRun(localRunner(timed, 1, {}), run);
  rmSync(out, { recursive: true });

  const sum = (seconds: number[]): number => seconds.reduce((a, b) => a + b, 0);
  const work = sum([...times.values()].flat());
  const lines = [...times].map(([name, seconds]) => {
    const longest = Math.max(...seconds);
    return [name, grouped(seconds.length), sum(seconds).toFixed(2), longest.toFixed(2), percent(longest / work)];
  });
  console.log(table([["step", "tasks", "processor s", "longest s", "of all work"], ...lines], 0));
  const chain = sum([...times.values()].map((seconds) => Math.max(...seconds)));
  console.log(
    `\n${grouped(side * side)} spectra take ${work.toFixed(1)} s. The steps' longest tasks, which wait on each other, are ${percent(chain / work)} of that.`,
  );
}
