import type { Activities } from "../activities/activities.js";
import type { ChunkList } from "../activities/list-chunks.js";
import type { RunTally } from "../activities/manifest.js";
import type { RunRef } from "../activities/workspace.js";
import type { Progress } from "../shared/run.js";
import { inBoundedWindow } from "./bounded-window.js";

/** A lost part can uncover a lost chunk, whose file may then change: each takes a round. */
const MOST_ROUNDS = 5;

export interface FitRunInput {
  run: RunRef;
  /** The most tasks in flight. */
  window: number;
}

export interface RunObserver {
  progress(progress: Progress): void;
  notice(notice: string): void;
}

/**
 * Plan, read, fit, aggregate. It does no I/O and holds only counts, so it runs as well on Temporal's activity
 * proxies (where `Date.now` is deterministic) as on a thread pool.
 */
export async function fitRun(
  activities: Activities,
  input: FitRunInput,
  observer: RunObserver,
): Promise<{ fitted: number; reused: number }> {
  const tally: RunTally = {
    startedAt: Date.now(),
    fitted: 0,
    seconds: { plan: 0, read: 0, fit: 0, fitter: 0, aggregate: 0 },
  };
  const notices = new Set<string>();
  const notifyOnce = (notice: string | undefined): void => {
    if (notice === undefined || notices.has(notice)) return;
    notices.add(notice);
    observer.notice(notice);
  };
  const timed = async <T>(stage: Progress["stage"], work: () => Promise<T>): Promise<T> => {
    const started = Date.now();
    const result = await work();
    tally.seconds[stage] += (Date.now() - started) / 1000;
    return result;
  };

  const readInputs = async (run: RunRef): Promise<ChunkList> => {
    observer.progress({ stage: "plan", done: 0, total: 0, reused: 0 });
    const plan = await timed("plan", () => activities.plan(run));
    const advance = startStage(observer, "read", plan.files, plan.settledFiles);
    await timed("read", () =>
      inBoundedWindow(plan.readTasks, input.window, async (task) => {
        advance((await activities.readSources(run, task)).files);
      }),
    );
    return timed("plan", () => activities.listChunks(run, plan));
  };

  /** Returns whether every chunk now has a part. */
  const fitChunks = async (run: RunRef, list: ChunkList): Promise<boolean> => {
    const advance = startStage(observer, "fit", list.spectra, list.storedSpectra);
    // An earlier round may have fitted rows that have since been lost or left out.
    tally.fitted = Math.min(tally.fitted, list.storedSpectra);
    let isWhole = true;
    await inBoundedWindow(list.fitTasks, input.window, async (task) => {
      const { rows, seconds, notice } = await activities.fitChunk(run, task);
      isWhole &&= rows > 0;
      tally.fitted += rows;
      tally.seconds.fitter += seconds;
      notifyOnce(notice);
      advance(rows);
    });
    return isWhole;
  };

  for (let round = 0; round < MOST_ROUNDS; round++) {
    const run = { ...input.run, round };
    const list = await readInputs(run);
    if (!(await timed("fit", () => fitChunks(run, list)))) {
      notifyOnce("An input changed or a stored chunk was damaged, so some spectra are being read again.");
      continue;
    }
    const advance = startStage(observer, "aggregate", list.spectra, 0);
    const { lostParts } = await timed("aggregate", () => activities.aggregate(run, list, tally));
    if (lostParts > 0) {
      notifyOnce("Some stored fits were damaged, and are being fitted again.");
      continue;
    }
    await activities.cleanUp(run, list);
    advance(list.spectra);
    return { fitted: tally.fitted, reused: list.spectra - tally.fitted };
  }
  throw new Error(
    `What is stored in ${input.run.out} was damaged again in each of ${MOST_ROUNDS} attempts. Check the disk, and ` +
      "that nothing else writes there.",
  );
}

/** Reports the start of a stage, and returns a function that reports more of it done. */
function startStage(
  observer: RunObserver,
  stage: Progress["stage"],
  total: number,
  reused: number,
): (amount: number) => void {
  let done = reused;
  observer.progress({ stage, done, total, reused });
  return (amount) => {
    done += amount;
    observer.progress({ stage, done, total, reused });
  };
}
