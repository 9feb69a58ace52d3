import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import {
  type Client,
  ServiceError,
  type WorkflowExecutionDescription,
  WorkflowFailedError,
  WorkflowNotFoundError,
} from "@temporalio/client";
import { ApplicationFailure, CancelledFailure, TerminatedFailure } from "@temporalio/common";
import { ClusterError, InputError, messageOf, RecipeError, type RecipePath } from "../../shared/errors.js";
import { FAILURES, type Pool, STATE_QUERY, taskQueue } from "../../shared/protocol/cluster.js";
import type { RangeState } from "../../workflows/temporal/fan-out.js";
import type { RunResult, RunState } from "../../workflows/temporal/run.js";
import type { RunRequest } from "../request.js";
import { pollersOf } from "./client.js";

const QUERY = { everyMs: 1000, timeoutMs: 4000 };
/** A dead worker's tasks pass to another within seconds, so this long with no answer means that there is none. */
const SILENCE_MS = 20_000;
const SERVER_PATIENCE_MS = 15 * 60_000;

type Watcher = Pick<RunRequest, "signal" | "onProgress" | "onNotice">;

export function noWorker(pool: Pool): string {
  return `No worker polls the queue ${taskQueue(pool)}. Start one with: fitmill worker --pool ${pool} --temporal HOST:PORT --root ROOT.`;
}

export function describeRun(client: Client, id: string): Promise<WorkflowExecutionDescription | undefined> {
  return client.workflow
    .getHandle(id)
    .describe()
    .catch((error) => {
      if (error instanceof WorkflowNotFoundError) return undefined;
      throw error;
    });
}

/** How far a run is, with its children's work added in. Undefined if no worker answers. */
export async function stateOf(client: Client, id: string): Promise<Omit<RunState, "children"> | undefined> {
  const ask = <State>(workflowId: string): Promise<State | undefined> =>
    client
      .withDeadline(Date.now() + QUERY.timeoutMs, () => client.workflow.getHandle(workflowId).query<State>(STATE_QUERY))
      .catch(() => undefined);
  const below = async ({ children }: { children: string[] }): Promise<RangeState[]> => {
    const states = (await Promise.all(children.map(ask<RangeState>))).filter((state) => state !== undefined);
    return [...states, ...(await Promise.all(states.map(below))).flat()];
  };
  const state = await ask<RunState>(id);
  if (!state) return undefined;
  const ranges = await below(state);
  const { progress } = state;
  return {
    progress: progress && { ...progress, done: ranges.reduce((done, range) => done + range.done, progress.done) },
    notices: [...new Set([state, ...ranges].flatMap(({ notices }) => notices))],
  };
}

/** What went wrong in a workflow, as the error that the in-process runner would have thrown. */
export function explainFailure(failure: WorkflowFailedError): Error {
  let cause: Error = failure;
  while (cause.cause instanceof Error) cause = cause.cause;
  if (cause instanceof CancelledFailure || cause instanceof TerminatedFailure) {
    return new ClusterError("The run was cancelled. The same command resumes it.");
  }
  if (!(cause instanceof ApplicationFailure) || cause.type !== FAILURES.input) {
    return new ClusterError(
      `The run failed: ${messageOf(cause)}\nWhat was fitted is kept, and the same command resumes.`,
    );
  }
  const path = cause.details?.[0] as RecipePath | undefined;
  return path ? new RecipeError(path, cause.message) : new InputError(cause.message);
}

/** Waits for a run's result, reporting its progress meanwhile. It outlasts a restart of the server. */
export async function follow(client: Client, id: string, fitPool: Pool, watcher: Watcher): Promise<RunResult> {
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
      report(client, id, fitPool, { ...watcher, onNotice, signal }),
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
  fitPool: Pool,
  { signal, onProgress, onNotice }: Watcher,
): Promise<never> {
  let last: RunState["progress"];
  let hasAnswered = false;
  let [answeredAt, movedAt] = [Date.now(), Date.now()];
  for (; ; await sleep(QUERY.everyMs, undefined, { signal })) {
    const state = await stateOf(client, id);
    signal?.throwIfAborted();
    if (state) [hasAnswered, answeredAt] = [true, Date.now()];
    for (const notice of state?.notices ?? []) onNotice?.(notice);
    const progress = state?.progress;
    // Parents and children are asked at different moments, so a count can seem to fall.
    const isAnew = (["stage", "pass", "reused"] as const).some((key) => progress?.[key] !== last?.[key]);
    if (progress && (isAnew || progress.done > (last?.done ?? 0))) {
      [last, movedAt] = [progress, Date.now()];
      onProgress?.(progress);
    }
    if (Date.now() - movedAt < SILENCE_MS) continue;
    const pollers = await pollersOf(client, fitPool).catch(() => undefined);
    if (!pollers) continue;
    if (Date.now() - answeredAt >= SILENCE_MS) {
      if (!hasAnswered) throw new ClusterError(`${noWorker("cpu")} The run stays queued; fitmill cancel withdraws it.`);
      onNotice?.(`${noWorker("cpu")} The run waits for one.`);
    } else if (pollers.length === 0)
      onNotice?.(`${noWorker(fitPool)} If its workers are not all busy, the run waits for one.`);
  }
}
