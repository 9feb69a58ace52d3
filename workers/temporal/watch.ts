import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { type Client, ServiceError, WorkflowFailedError, WorkflowNotFoundError } from "@temporalio/client";
import { ApplicationFailure, CancelledFailure, TerminatedFailure } from "@temporalio/common";
import { ClusterError, InputError, messageOf, RecipeError, type RecipePath } from "../../shared/errors.js";
import { FAILURES } from "../../shared/protocol/cluster.js";
import type { RunResult, RunState } from "../../workflows/temporal/run.js";
import type { RunRequest } from "../request.js";
import type { Roll } from "./roll.js";
import { declinesIn, noWorker, openTasks, stateOf, waitsOf } from "./run-state.js";

/** Queries are billed on Temporal Cloud. They thin out as a run goes on, and never come to more than one a second. */
const QUERIES = { eachMs: 1000, shareOfAge: 1 / 20, longestPauseMs: 15_000 };
/** A run that has not moved for this long is asked what it waits for. */
const STALL_MS = 10_000;
/** With no worker, and none that ever answered, the watching ends after this long. */
const SILENCE_MS = 20_000;
const SERVER_PATIENCE_MS = 15 * 60_000;

type Watcher = Pick<RunRequest, "signal" | "onProgress" | "onNotice">;

/** Every worker has declined the run. */
export class Unserved extends InputError {}

/** What went wrong in a workflow, as the error that the in-process runner would have thrown. */
export function explainFailure(failure: WorkflowFailedError): Error {
  let cause: Error = failure;
  while (cause.cause instanceof Error) cause = cause.cause;
  if (cause instanceof CancelledFailure || cause instanceof TerminatedFailure) {
    return new ClusterError("The run was cancelled. The same command resumes it.");
  }
  if (cause instanceof ApplicationFailure && cause.type === FAILURES.unserved) return new Unserved(cause.message);
  if (!(cause instanceof ApplicationFailure) || cause.type !== FAILURES.input) {
    return new ClusterError(
      `The run failed: ${messageOf(cause)}\nWhat was fitted is kept, and the same command resumes.`,
    );
  }
  const path = cause.details?.[0] as RecipePath | undefined;
  return path ? new RecipeError(path, cause.message) : new InputError(cause.message);
}

/** Waits for a run's result, reporting its progress meanwhile. It outlasts a restart of the server. */
export async function follow(client: Client, id: string, roll: Roll, watcher: Watcher): Promise<RunResult> {
  const given = new Set<string>();
  const onNotice = (notice: string): void => {
    if (!given.has(notice)) watcher.onNotice?.(notice);
    given.add(notice);
  };
  const over = new AbortController();
  const signal = AbortSignal.any([over.signal, ...(watcher.signal ? [watcher.signal] : [])]);
  // The SDK adds a listener for each long poll and removes none.
  setMaxListeners(0, signal);
  try {
    const result = await Promise.race([
      client.withAbortSignal(signal, () => resultOf(client, id, signal, onNotice)),
      report(client, id, roll, { ...watcher, onNotice, signal }),
    ]);
    result.notices.forEach(onNotice);
    return result;
  } catch (error) {
    watcher.signal?.throwIfAborted();
    throw error instanceof WorkflowFailedError ? explainFailure(error) : error;
  } finally {
    over.abort();
  }
}

async function resultOf(
  client: Client,
  id: string,
  signal: AbortSignal,
  onNotice: (notice: string) => void,
): Promise<RunResult> {
  for (let lostSince = Date.now(); ; await sleep(1000, undefined, { signal })) {
    const asked = Date.now();
    try {
      return await client.workflow.getHandle(id).result();
    } catch (error) {
      if (error instanceof WorkflowNotFoundError)
        throw new ClusterError("Temporal no longer knows the run. The same command resumes it.");
      // A request that lasted had reached the server.
      if (Date.now() - asked > 60_000) lostSince = Date.now();
      if (!(error instanceof ServiceError) || signal.aborted || Date.now() - lostSince > SERVER_PATIENCE_MS)
        throw error;
      onNotice("Temporal does not answer. Waiting for it to come back.");
    }
  }
}

async function report(
  client: Client,
  id: string,
  roll: Roll,
  { signal, onProgress, onNotice }: Watcher,
): Promise<never> {
  let last: RunState["progress"];
  let hasAnswered = false;
  const began = Date.now();
  for (let movedAt = began, pause = 0; ; await sleep(pause, undefined, { signal })) {
    const state = await stateOf(client, id);
    signal?.throwIfAborted();
    const age = Date.now() - began;
    pause = Math.max(
      QUERIES.eachMs * (state?.queries ?? 1),
      Math.min(QUERIES.shareOfAge * age, QUERIES.longestPauseMs),
    );
    hasAnswered ||= state !== undefined;
    for (const notice of state?.notices ?? []) onNotice?.(notice);
    const progress = state?.progress;
    // Parents and children are asked at different moments, so a count can seem to fall.
    const isAnew = (["stage", "pass", "reused"] as const).some((key) => progress?.[key] !== last?.[key]);
    if (progress && (isAnew || progress.done > (last?.done ?? 0))) {
      [last, movedAt] = [progress, Date.now()];
      onProgress?.(progress);
    }
    if (Date.now() - movedAt < STALL_MS) continue;
    // If the server is down, the wait for the result says so.
    const holdUps = await holdUpsOf(client, id, roll).catch(() => []);
    signal?.throwIfAborted();
    const absence = noWorker("cpu", roll.queue);
    if (!hasAnswered && age >= SILENCE_MS && holdUps.some((sentence) => sentence.startsWith(absence)))
      throw new ClusterError(`${absence} The run stays queued; fitmill cancel withdraws it.`);
    for (const sentence of holdUps) onNotice?.(sentence);
  }
}

async function holdUpsOf(client: Client, id: string, roll: Roll): Promise<string[]> {
  const tasks = await openTasks(client, id);
  return [...declinesIn(tasks), ...(await waitsOf(tasks, roll))];
}
