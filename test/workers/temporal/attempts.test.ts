import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { Declined } from "../../../shared/errors.js";
import { Crash } from "../../../workers/process-pool.js";
import { Attempt } from "../../../workers/temporal/attempts.js";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** A task as Temporal keeps it: each attempt is given the last heartbeat of those before. */
function newTask(alive: string[]) {
  const task = { attempt: 0, beats: 0, details: undefined };
  const roll = {
    present: async () => alive.map((identity) => ({ identity })),
    vanished: async (_, identities) => identities.filter((identity) => !alive.includes(identity)),
  };
  const make = (identity: string, work: () => Promise<unknown>) => {
    const attempt = ++task.attempt;
    const context = {
      info: { attempt, heartbeatDetails: task.details, heartbeatTimeoutMs: 30_000 },
      heartbeat: (details) => attempt === task.attempt && Object.assign(task, { details, beats: task.beats + 1 }),
      cancellationSignal: new AbortController().signal,
      log: { warn() {} },
    };
    return new Attempt(context, { identity, pool: "cpu", roll }).make(work);
  };
  /** The worker works for a while, and is then heard no more. */
  const fallSilent = async (identity: string, seconds = 3) => {
    make(identity, () => new Promise(() => {}));
    await vi.advanceTimersByTimeAsync(1000 * seconds);
    vi.clearAllTimers();
  };
  return { task, make, fallSilent };
}

const crash = () => Promise.reject(new Crash("SIGSEGV"));
const succeed = async () => ({ done: 1 });

test("dead workers and crashes count together, and the fifth ends the task", async () => {
  const { make, fallSilent } = newTask(["last"]);
  for (const worker of ["a", "b", "c"]) await fallSilent(worker);
  await expect(make("last", crash)).rejects.toMatchObject({ type: "Crash", nonRetryable: false });
  await fallSilent("d");
  await expect(make("last", succeed)).rejects.toMatchObject({ type: "Crash", nonRetryable: true });
});

test("workers that fell silent and are still there count for nothing", async () => {
  const workers = Array.from({ length: 10 }, (_, at) => `worker ${at}`);
  const { make, fallSilent } = newTask(workers);
  for (const worker of workers) await fallSilent(worker);
  for (let fault = 1; fault <= 5; fault++)
    await expect(make(workers[0], crash)).rejects.toMatchObject({ nonRetryable: fault === 5 });
});

test("any number of declines leave a task for the worker that can do it, which names the first three", async () => {
  const bad = Array.from({ length: 10 }, (_, at) => `${at}@host`);
  const { make } = newTask([...bad, "good"]);
  for (const worker of bad)
    await expect(make(worker, () => Promise.reject(new Declined("no.")))).rejects.toMatchObject({
      nonRetryable: false,
    });
  const declines = [0, 1, 2].map((at) => `Worker ${at}@host declines the run: no.`);
  expect(await make("good", succeed)).toEqual({ done: 1, declines });
});

test("a short task sends no heartbeat, and a long one about one in ten seconds", async () => {
  const [short, long] = [newTask([]), newTask([])];
  await short.fallSilent("a", 1.9);
  await long.fallSilent("a", 3600);
  expect(short.task.beats).toBe(0);
  expect(long.task.beats).toBeGreaterThanOrEqual(360);
  expect(long.task.beats).toBeLessThan(375);
});
