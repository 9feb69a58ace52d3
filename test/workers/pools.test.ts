import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import type { Activities } from "../../activities/activities.js";
import { DeviceError } from "../../shared/errors.js";
import { recipeSchema } from "../../shared/recipe/recipe.js";
import { newRun, type RunSpec, Workspace } from "../../shared/storage/run/workspace.js";
import { createStore } from "../../shared/storage/stores/any-store.js";
import { onFasterDevice } from "../../workers/faster-device.js";
import type { LocalPool } from "../../workers/local-pool.js";
import { startOnOwnThread } from "../../workers/own-thread.js";
import { temporaryFolder } from "../temporary-folder.js";

const recipe = recipeSchema.parse({ model: { line: { type: "linear" } } });
const spec: RunSpec = { recipe, inputs: [], device: "auto", parallelism: 2 };
const run = newRun("out");
afterEach(() => void vi.restoreAllMocks());

function poolOf(activities: object): LocalPool {
  return { activities: activities as Activities, size: 1, cancel: vi.fn(), close: vi.fn(async () => {}) };
}

/** Pools that fit at the given rates by a clock of their own, and answer for a chunk with their name. */
async function afterTrial(spectra: number, processorRate: number, gpuRate: number | Error) {
  let now = 0;
  vi.spyOn(performance, "now").mockImplementation(() => now);
  const fitting = (name: string, rate: number | Error): LocalPool =>
    poolOf({
      listChunks: async () => ({ spectra, storedSpectra: 0, fitTasks: 100 }),
      fitChunk: async () => name,
      aggregate: async () => name,
      async trialFit(_: unknown, { rows }: { rows: number }) {
        if (rate instanceof Error) throw rate;
        now += (1000 * Math.min(rows, 4096)) / rate;
        return { rows: Math.min(rows, 4096), description: name };
      },
    });
  const gpu = fitting("gpu", gpuRate);
  const findGpus = vi.fn(async () => async () => gpu);
  const notices: string[] = [];
  const contenders = { processor: fitting("processor", processorRate), findGpus };
  const { activities } = onFasterDevice(contenders, spec, (text) => notices.push(text));
  await Reflect.apply(activities.listChunks, undefined, [run]);
  return { fitter: await activities.fitChunk(run, 0), notices, findGpus, gpu, activities };
}

test("a short run does not look for a GPU, and one that proves short does not try it", async () => {
  const short = await afterTrial(1000, 1e4, 1e6);
  expect(short.findGpus).not.toHaveBeenCalled();
  expect(short).toMatchObject({ fitter: "processor", notices: [] });
  expect(await afterTrial(1e6, 1e5, 1e7)).toMatchObject({ fitter: "processor", notices: [] });
});

test("a faster GPU gets the chunks, and is let go before aggregation", async () => {
  const { fitter, notices, activities, gpu } = await afterTrial(1e6, 1e4, 3e4);
  expect([fitter, notices]).toEqual(["gpu", [expect.stringMatching(/gpu fitted at 3\.0 times.*so it is used/)]]);
  expect(await Reflect.apply(activities.aggregate, undefined, [run])).toBe("processor");
  expect(gpu.close).toHaveBeenCalledOnce();
});

test.each([
  [5e3, /0\.50 times.*the processor is used/],
  [1.1e4, /1\.1 times.*the processor is used/],
  [new DeviceError("no memory"), /The processor is used.*no memory/],
])("a GPU that gives %s is let go", async (rate, notice) => {
  const { fitter, notices, gpu } = await afterTrial(1e6, 1e4, rate);
  expect([fitter, notices]).toEqual(["processor", [expect.stringMatching(notice)]]);
  expect(gpu.close).toHaveBeenCalledOnce();
});

test("a step that takes too long on the caller's thread is repeated on threads, and a cancelled one is not", async () => {
  const folder = temporaryFolder();
  writeFileSync(join(folder, "a.csv"), "1,2\n2,3\n");
  const [store, here] = [createStore(), newRun(join(folder, "out"))];
  await new Workspace(store, here).putSpec({ ...spec, inputs: [{ path: "a.csv", baseDir: folder }] });
  const threads = poolOf({ plan: async () => "planned on threads" });
  const start = (longestStep: number): LocalPool =>
    startOnOwnThread({ store, scratchFolder: folder }, async () => threads, longestStep);

  expect(await start(Infinity).activities.plan(here)).toMatchObject({ files: 1 });
  const outgrown = start(-1);
  expect(await outgrown.activities.plan(here)).toBe("planned on threads");
  await outgrown.close();
  expect(threads.close).toHaveBeenCalledOnce();

  const cancelled = start(-1);
  const planning = cancelled.activities.plan(here);
  cancelled.cancel();
  await expect(planning).rejects.toThrow("cancelled");
});
