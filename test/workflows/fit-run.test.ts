import { expect, test } from "vitest";
import type { Activities } from "../../activities/activities.js";
import { inBoundedWindow } from "../../shared/protocol/bounded-window.js";
import { localRunner } from "../../workers/in-process.js";
import { fitRun } from "../../workflows/fit-run.js";

const run = { out: "out", id: "1", round: 0 };
const threeChunks = {
  plan: async () => ({ files: 1, settledFiles: 1, settledPages: 1, readTasks: 0 }),
  listChunks: async () => ({ sourcePages: 1, spectra: 40, storedSpectra: 10, fitTasks: 3 }),
  fitChunk: async () => ({ done: 10, incomplete: 0, seconds: 1, notices: ["No C compiler."] }),
  aggregate: async () => ({ lostParts: 0 }),
  cleanUp: async () => {},
} as unknown as Activities;

test("progress starts from what is reused, and a notice is given once", async () => {
  const notices: string[] = [];
  const done: number[] = [];
  const runner = localRunner(threeChunks, 2, {
    onProgress: (progress) => progress.stage === "fit" && done.push(progress.done),
    onNotice: (notice) => notices.push(notice),
  });
  const counts = await fitRun(runner, run);
  expect(counts).toEqual({ fitted: 30, reused: 10 });
  expect(done).toEqual([10, 20, 30, 40]);
  expect(notices).toEqual(["No C compiler."]);
});

test("a store that keeps losing parts ends the run", async () => {
  const losing = { ...threeChunks, aggregate: async () => ({ lostParts: 1 }) };
  await expect(fitRun(localRunner(losing, 2, {}), run)).rejects.toThrow("damaged again");
});

test("the window bounds the tasks in flight, and a failure starts no more", async () => {
  const started: number[] = [];
  let inFlight = 0;
  let most = 0;
  const running = inBoundedWindow(100, 3, async (index) => {
    started.push(index);
    most = Math.max(most, ++inFlight);
    await new Promise(setImmediate);
    inFlight--;
    if (index === 4) throw new Error("fifth");
  });
  await expect(running).rejects.toThrow("fifth");
  while (inFlight > 0) await new Promise(setImmediate);
  expect(most).toBe(3);
  expect(started).toEqual([0, 1, 2, 3, 4, 5, 6]);
});
