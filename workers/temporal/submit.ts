import { setTimeout as sleep } from "node:timers/promises";
import { type Client, WorkflowExecutionAlreadyStartedError } from "@temporalio/client";
import { uploadInputs } from "../../activities/read/upload-inputs.js";
import { ClusterError, InputError } from "../../shared/errors.js";
import { contentId } from "../../shared/numerics/digest.js";
import { LEAST_WINDOW, type Pool, taskQueue } from "../../shared/protocol/cluster.js";
import type { RunOutcome, Submission } from "../../shared/protocol/run.js";
import { nextRun, takeOutput } from "../../shared/storage/run/fence.js";
import { releaseForCluster, renewForCluster } from "../../shared/storage/run/output-lock.js";
import { toExactJson, Workspace } from "../../shared/storage/run/workspace.js";
import { createStore } from "../../shared/storage/stores/any-store.js";
import type { RunWorkflowInput } from "../../workflows/temporal/run.js";
import { claimOutputFolder } from "../output-folder.js";
import { absoluteLocation, outcomeOf, type RunRequest, specOf, waitingOf } from "../request.js";
import { type Poller, pollersOf, runWorkflowId, withClient } from "./client.js";
import { describeRun, follow, noWorker } from "./watch.js";

/** Workers that were started together with the run get this long to appear. */
const WORKER_WAIT_MS = 10_000;

export interface ClusterOptions {
  /** A Temporal server, as HOST:PORT. The run is then done by its workers. */
  temporal?: string;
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
  const identity = contentId(toExactJson(specOf(request, 1)));
  return withClient(options.temporal, async (client) => {
    const current = await describeRun(client, id);
    if (current?.status.name !== "RUNNING") await submit(client, { ...request, out }, options, identity);
    else if (current.memo?.identity !== identity) throw busy(out);
    else
      request.onNotice?.(
        `Joining the run begun at ${current.startTime.toISOString()}, on the files as they were then.`,
      );
    if (options.detach) return { id, out };
    const { fitted, reused } = await follow(client, id, fitPoolOf(request), request).catch(async (error) => {
      await releaseIfEnded(client, out);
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

async function submit(client: Client, request: RunRequest, options: ClusterOptions, identity: string): Promise<void> {
  const { out, signal, onProgress } = request;
  const fitPool = fitPoolOf(request);
  let slots = 0;
  for (const pool of new Set<Pool>(["cpu", fitPool])) {
    const pollers = await awaitPollers(client, pool, options.detach ? 0 : WORKER_WAIT_MS, signal);
    slots = pollers.reduce((sum, poller) => sum + poller.slots, 0);
    if (slots > 0) continue;
    if (!options.detach)
      throw new ClusterError(`${noWorker(pool)} Nothing was submitted; --detach would queue the run.`);
    request.onNotice?.(`${noWorker(pool)} The run waits for one.`);
  }

  const folder = await claimOutputFolder(out, "cluster", waitingOf(request));
  try {
    const { store } = folder;
    // Another command may have submitted one since we asked.
    if ((await describeRun(client, runWorkflowId(out)))?.status.name === "RUNNING") throw busy(out);
    const run = await nextRun(store, out);
    await takeOutput(store, run);
    const spec = specOf(request, Math.max(2, slots));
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
      taskQueue: taskQueue("cpu"),
      args: [input],
      memo: { out, identity },
    });
  } catch (error) {
    if (error instanceof WorkflowExecutionAlreadyStartedError) throw busy(out);
    if (error instanceof InputError) folder.undo();
    throw error;
  } finally {
    await folder.release();
  }
}

async function awaitPollers(client: Client, pool: Pool, patience: number, signal?: AbortSignal): Promise<Poller[]> {
  for (const deadline = Date.now() + patience; ; await sleep(250, undefined, { signal })) {
    const pollers = await pollersOf(client, pool);
    if (pollers.length > 0 || Date.now() >= deadline) return pollers;
  }
}
