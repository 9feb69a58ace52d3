import { setTimeout as sleep } from "node:timers/promises";
import { type Client, WorkflowExecutionAlreadyStartedError } from "@temporalio/client";
import { withNeeds } from "../../activities/fit/needs.js";
import { uploadInputs } from "../../activities/read/upload-inputs.js";
import { ClusterError, InputError } from "../../shared/errors.js";
import { contentId } from "../../shared/numerics/digest.js";
import { LEAST_WINDOW, type Pool, queueOf, taskQueue } from "../../shared/protocol/cluster.js";
import type { RunOutcome, Submission } from "../../shared/protocol/run.js";
import { latestWriter, nextRun, takeOutput } from "../../shared/storage/run/fence.js";
import { releaseForCluster, renewForCluster } from "../../shared/storage/run/output-lock.js";
import { type RunRef, toExactJson, WORK_FOLDER, Workspace } from "../../shared/storage/run/workspace.js";
import { createStore } from "../../shared/storage/stores/any-store.js";
import { isRemote, type Store } from "../../shared/storage/stores/store.js";
import type { RunWorkflowInput } from "../../workflows/temporal/run.js";
import { claimOutputFolder, type OutputFolder } from "../output-folder.js";
import { absoluteLocation, outcomeOf, type RunRequest, specOf, waitingOf } from "../request.js";
import { runWorkflowId, withClient } from "./client.js";
import { type Poller, Roll } from "./roll.js";
import { describeRun, noWorker } from "./run-state.js";
import { follow, Unserved } from "./watch.js";

/** Workers that were started together with the run get this long to appear. */
const WORKER_WAIT_MS = 10_000;

export interface ClusterOptions {
  /** A Temporal server, as HOST:PORT. The run is then done by its workers. */
  temporal?: string;
  /** The workers that were started with this name do the run. "fitmill" when left out. */
  queue?: string;
  /** Return as soon as the run is submitted. */
  detach?: boolean;
  /** Workers see the local inputs under the same paths, so they are not uploaded. */
  sharedFs?: boolean;
  /** The most tasks in flight. Twice the workers' slots when left out, and at least 128. */
  window?: number;
}

/** Submits a run, or joins the same one if it is under way. Aborting stops the watching, not the run. */
export function runOnTemporal(request: RunRequest, options: ClusterOptions): Promise<RunOutcome | Submission> {
  const out = absoluteLocation(request.out);
  const id = runWorkflowId(out);
  const spec = specOf(request, 1);
  const identity = contentId(toExactJson(spec) + Object.values(withNeeds(spec).needs.models).join());
  return withClient(options.temporal, async (client) => {
    const current = await describeRun(client, id);
    const isJoining = current?.status.name === "RUNNING";
    if (isJoining && current.memo?.identity !== identity) throw busy(out);
    const undo = isJoining ? undefined : await submit(client, { ...request, out }, options, identity);
    if (isJoining)
      request.onNotice?.(
        `Joining the run begun at ${current.startTime.toISOString()}, on the files as they were then.`,
      );
    if (options.detach) return { id, out };
    const roll = new Roll(client, isJoining ? queueOf(current.taskQueue) : options.queue);
    const { fitted, reused } = await follow(client, id, roll, request).catch(async (error) => {
      await releaseIfEnded(client, out);
      if (error instanceof Unserved) await undo?.().catch(() => {});
      throw error;
    });
    return outcomeOf(createStore(waitingOf(request)), out, { fitted, reused });
  });
}

export async function releaseIfEnded(client: Client, out: string): Promise<void> {
  try {
    const run = await client.withDeadline(Date.now() + 1000, () => describeRun(client, runWorkflowId(out)));
    if (run?.status.name !== "RUNNING") await releaseForCluster(createStore({ patience: "brief" }), out);
  } catch {
    // The run's hold on its output lapses by itself.
  }
}

export function fitPoolOf({ device }: RunRequest): Pool {
  return device === "opencl" ? "gpu" : "cpu";
}

function busy(out: string): InputError {
  return new InputError(
    `Another run is writing to ${out}. Wait for it, end it with fitmill cancel, or choose another --out.`,
  );
}

/** For a new output, returns how to remove what was put there. */
async function submit(
  client: Client,
  request: RunRequest,
  options: ClusterOptions,
  identity: string,
): Promise<(() => Promise<void>) | undefined> {
  const { out, signal, onProgress } = request;
  const fitPool = fitPoolOf(request);
  const { slots, hasCompiler } = await muster(new Roll(client, options.queue), request, options);

  const isNew = await hasNoWork(createStore(waitingOf(request)), out);
  const folder = await claimOutputFolder(out, "cluster", waitingOf(request));
  try {
    const { store } = folder;
    // Another command may have submitted one since we asked.
    if ((await describeRun(client, runWorkflowId(out)))?.status.name === "RUNNING") throw busy(out);
    const run = await nextRun(store, out);
    await takeOutput(store, run);
    const spec = withNeeds(specOf(request, Math.max(2, slots)));
    spec.needs.compiler = hasCompiler;
    await new Workspace(store, run).putSpec(
      options.sharedFs ? spec : await uploadInputs(store, run, spec, { signal, onProgress }),
    );
    await renewForCluster(store, run);
    const input: RunWorkflowInput = {
      run,
      fitPool,
      window: options.window ?? Math.max(LEAST_WINDOW, 2 * slots),
    };
    const workflowId = runWorkflowId(out);
    await client.workflow.start("runWorkflow", {
      workflowId,
      taskQueue: taskQueue("cpu", options.queue),
      args: [input],
      memo: { out, identity },
    });
    return isNew ? () => discard(run, folder) : undefined;
  } catch (error) {
    if (error instanceof WorkflowExecutionAlreadyStartedError) throw busy(out);
    if (error instanceof InputError) folder.undo();
    throw error;
  } finally {
    await folder.release();
  }
}

async function hasNoWork(store: Store, out: string): Promise<boolean> {
  try {
    for await (const _ of store.list(`${out}/${WORK_FOLDER}`)) return false;
    return true;
  } catch {
    // Claiming the output explains it.
    return false;
  }
}

/** Removes the work folder of a run that was refused before it had read anything, unless a later run has come. */
async function discard(run: RunRef, folder: OutputFolder): Promise<void> {
  const store = createStore({ patience: "brief" });
  const workspace = new Workspace(store, run);
  if ((await latestWriter(store, run.out)).id !== run.id || (await workspace.contents("catalogue")).size > 0) return;
  if (!isRemote(run.out)) return folder.undo();
  for (const { location } of await store.find("", `${run.out}/${WORK_FOLDER}`)) await store.delete(location);
}

/** What the workers that are there can do. */
async function muster(
  roll: Roll,
  request: RunRequest,
  { detach }: ClusterOptions,
): Promise<{ slots: number; hasCompiler: boolean }> {
  let [slots, hasCompiler] = [0, false];
  for (const pool of new Set<Pool>(["cpu", fitPoolOf(request)])) {
    const pollers = await awaitPollers(roll, pool, detach ? 0 : WORKER_WAIT_MS, request.signal);
    slots = pollers.reduce((sum, poller) => sum + poller.slots, 0);
    hasCompiler ||= pollers.some((poller) => poller.hasCompiler);
    const old = pollers.find(({ canDecline }) => !canDecline);
    if (old)
      request.onNotice?.(
        `Worker ${old.name} is of an earlier release, and may spoil the run. Stop it, or use another --queue.`,
      );
    if (slots > 0) continue;
    const absence = noWorker(pool, roll.queue);
    if (!detach) throw new ClusterError(`${absence} Nothing was submitted; --detach would queue the run.`);
    request.onNotice?.(`${absence} The run waits for one.`);
  }
  return { slots, hasCompiler };
}

async function awaitPollers(roll: Roll, pool: Pool, patience: number, signal?: AbortSignal): Promise<Poller[]> {
  for (const deadline = Date.now() + patience; ; await sleep(250, undefined, { signal })) {
    const pollers = await roll.present(pool);
    if (pollers.length > 0 || Date.now() >= deadline) return pollers;
  }
}
