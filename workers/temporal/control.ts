import { setTimeout as sleep } from "node:timers/promises";
import { type Client, WorkflowFailedError, WorkflowNotFoundError } from "@temporalio/client";
import { InputError } from "../../shared/errors.js";
import { POOLS, type Pool } from "../../shared/protocol/cluster.js";
import type { Progress, RunCounts } from "../../shared/protocol/run.js";
import type { RunResult } from "../../workflows/temporal/run.js";
import { absoluteLocation } from "../request.js";
import { pollersOf, runWorkflowId, withClient } from "./client.js";
import { type ScheduleInfo, schedulesOn } from "./schedule-state.js";
import { releaseIfEnded } from "./submit.js";
import { describeRun, explainFailure, stateOf } from "./watch.js";

/** A worker must be there to wind a run down. If none does it in this time, the server ends the run. */
const WIND_DOWN_MS = 4000;

export interface RunStatus extends Partial<RunCounts> {
  id: string;
  out: string;
  state: "running" | "finished" | "cancelled" | "failed";
  /** As an ISO time. */
  started: string;
  /** While it runs, if a worker answers. */
  progress?: Progress;
  notices: string[];
  error?: string;
  /** The workers that have lately asked for work. */
  workers: Record<Pool, number>;
  /** The schedules that write to this output, if any do. */
  schedules?: ScheduleInfo[];
}

/** `run` is a run's output or its id. */
async function find(client: Client, run: string): Promise<NonNullable<Awaited<ReturnType<typeof describeRun>>>> {
  const id = /^fitmill-[0-9a-f]{20}$/.test(run) ? run : runWorkflowId(absoluteLocation(run));
  const description = await describeRun(client, id);
  if (!description) throw new InputError(`This Temporal server knows no run for ${run}. Give a run's --out or its id.`);
  return description;
}

export function runStatus(run: string, address?: string): Promise<RunStatus> {
  return withClient(address, (client) => withNights(client, run, statusOfRun(client, run)));
}

/** A night can fail, or wait, before it has started a run. The latest run is then not the latest news. */
async function withNights(client: Client, run: string, latestRun: Promise<RunStatus>): Promise<RunStatus> {
  const status = await latestRun.catch((error) => (error instanceof InputError ? undefined : Promise.reject(error)));
  const out = status?.out ?? absoluteLocation(run);
  const schedules = await schedulesOn(client, out);
  const night = schedules.find(({ last }) => last && last > (status?.started ?? ""));
  if (schedules.length === 0) return latestRun;
  if (!night?.last || status?.state === "running") return { ...(await latestRun), schedules };
  const state = night.running ? "running" : night.outcome === "failed" ? "failed" : "finished";
  const workers = status?.workers ?? (await countWorkers(client));
  return { id: runWorkflowId(out), out, state, started: night.last, notices: [], workers, schedules };
}

async function countWorkers(client: Client): Promise<RunStatus["workers"]> {
  return Object.fromEntries(
    await Promise.all(POOLS.map(async (pool) => [pool, (await pollersOf(client, pool)).length])),
  );
}

async function statusOfRun(client: Client, run: string): Promise<RunStatus> {
  const { workflowId: id, status, startTime, memo } = await find(client, run);
  const common = {
    id,
    out: String(memo?.out ?? run),
    started: startTime.toISOString(),
    workers: await countWorkers(client),
    notices: [],
  };
  if (status.name === "RUNNING") return { ...common, state: "running", ...(await stateOf(client, id)) };
  if (status.name === "CANCELLED" || status.name === "TERMINATED") return { ...common, state: "cancelled" };
  try {
    const result: RunResult = await client.workflow.getHandle(id).result();
    return { ...common, state: "finished", ...result };
  } catch (error) {
    if (!(error instanceof WorkflowFailedError)) throw error;
    return { ...common, state: "failed", error: explainFailure(error).message };
  }
}

/** Returns whether the run was still going. */
export function cancelRun(run: string, address?: string): Promise<boolean> {
  return withClient(address, async (client) => {
    const { workflowId, runId, status, memo } = await find(client, run);
    if (status.name !== "RUNNING") return false;
    const handle = client.workflow.getHandle(workflowId, runId);
    try {
      await handle.cancel();
      for (const deadline = Date.now() + WIND_DOWN_MS; Date.now() < deadline; await sleep(200)) {
        if ((await handle.describe()).status.name !== "RUNNING") return true;
      }
      await handle.terminate("Cancelled, and no worker wound it down.");
    } catch (error) {
      // It ended by itself meanwhile.
      if (!(error instanceof WorkflowNotFoundError)) throw error;
    } finally {
      if (memo?.out) await releaseIfEnded(client, String(memo.out));
    }
    return true;
  });
}
