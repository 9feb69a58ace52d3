// What a run under way is doing, from its workflows and from the server.
import { type Client, type WorkflowExecutionDescription, WorkflowNotFoundError } from "@temporalio/client";
import { defaultPayloadConverter } from "@temporalio/common";
import { DEFAULT_QUEUE, POOLS, type Pool, STATE_QUERY, taskQueue } from "../../shared/protocol/cluster.js";
import type { RangeState } from "../../workflows/temporal/fan-out.js";
import type { RunState } from "../../workflows/temporal/run.js";
import type { AttemptRecord } from "./attempts.js";
import { millisecondsOf, type Roll } from "./roll.js";

const QUERY_TIMEOUT_MS = 4000;
const STARTED = 2;

export function noWorker(pool: Pool, queue = DEFAULT_QUEUE): string {
  const flags = `--pool ${pool}${queue === DEFAULT_QUEUE ? "" : ` --queue ${queue}`}`;
  return `No worker polls the queue ${taskQueue(pool, queue)}. Start one with: fitmill worker ${flags} --temporal HOST:PORT --root ROOT.`;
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

/** How far a run is, with its children's work added in, and how many queries that took. Undefined if no worker answers. */
export async function stateOf(
  client: Client,
  id: string,
): Promise<(Omit<RunState, "children"> & { queries: number }) | undefined> {
  const ask = <State>(workflowId: string): Promise<State | undefined> =>
    client
      .withDeadline(Date.now() + QUERY_TIMEOUT_MS, () =>
        client.workflow.getHandle(workflowId).query<State>(STATE_QUERY),
      )
      .catch(() => undefined);
  const below = async ({ children }: { children: string[] }): Promise<RangeState[]> => {
    const states = (await Promise.all(children.map(ask<RangeState>))).filter((state) => state !== undefined);
    return [...states, ...(await Promise.all(states.map(below))).flat()];
  };
  const state = await ask<RunState>(id);
  if (!state) return undefined;
  const ranges = await below(state);
  const { progress, stageStarted } = state;
  return {
    progress: progress && { ...progress, done: ranges.reduce((done, range) => done + range.done, progress.done) },
    stageStarted,
    notices: [...new Set([state, ...ranges].flatMap(({ notices }) => notices))],
    queries: 1 + ranges.length,
  };
}

/** A task that is queued or under way. */
export interface OpenTask {
  pool: Pool;
  /** The worker that has it, and since when by the server's clock. */
  holder?: string;
  since: number;
  record?: AttemptRecord;
}

/** The server knows these, so no worker need answer. */
export async function openTasks(client: Client, id: string): Promise<OpenTask[]> {
  const { pendingActivities, pendingChildren } = (await describeRun(client, id))?.raw ?? {};
  const own = (pendingActivities ?? []).map((task): OpenTask => {
    const [beat] = task.heartbeatDetails?.payloads ?? [];
    return {
      pool: task.activityOptions?.taskQueue?.name?.endsWith("-gpu") ? "gpu" : "cpu",
      holder: task.state === STARTED ? (task.lastWorkerIdentity ?? undefined) : undefined,
      since: millisecondsOf(task.lastStartedTime),
      record: beat && (defaultPayloadConverter.fromPayload<AttemptRecord | null>(beat) ?? undefined),
    };
  });
  const below = await Promise.all((pendingChildren ?? []).map(({ workflowId }) => openTasks(client, workflowId ?? "")));
  return [...own, ...below.flat()];
}

/** A sentence on each thing that holds the run up. */
export async function waitsOf(tasks: OpenTask[], roll: Roll): Promise<string[]> {
  const waits = new Set(tasks.flatMap(({ holder, record }) => (holder && record?.waiting) || []));
  for (const pool of POOLS) {
    const own = tasks.filter((task) => task.pool === pool);
    // The workflow itself runs in the CPU pool.
    if (own.length === 0 && pool !== "cpu") continue;
    const present = (await roll.present(pool)).map(({ identity }) => identity);
    const isAtWork = ({ holder = "", record }: OpenTask): boolean =>
      present.includes(holder) && !record?.decliners.includes(holder);
    const name = taskQueue(pool, roll.queue);
    if (present.length === 0) waits.add(`${noWorker(pool, roll.queue)} The run waits for one.`);
    else if (own.length === 0 || own.some(isAtWork)) continue;
    else if (own.some(({ holder }) => holder && !present.includes(holder)))
      waits.add("A worker has stopped answering. The run waits for Temporal to give its tasks to another.");
    else waits.add(`The run waits for a free worker of the queue ${name}.`);
  }
  return [...waits];
}

export function declinesIn(tasks: OpenTask[]): string[] {
  return [...new Set(tasks.flatMap(({ record }) => record?.declines ?? []))];
}
