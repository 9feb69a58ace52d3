import { setTimeout as sleep } from "node:timers/promises";
import { type Client, WorkflowFailedError, WorkflowNotFoundError } from "@temporalio/client";
import { InputError } from "../../shared/errors.js";
import { type Pool, queueOf } from "../../shared/protocol/cluster.js";
import type { Progress, RunCounts } from "../../shared/protocol/run.js";
import type { RunResult } from "../../workflows/temporal/run.js";
import { absoluteLocation } from "../request.js";
import { runWorkflowId, withClient } from "./client.js";
import { Roll } from "./roll.js";
import { declinesIn, describeRun, type OpenTask, openTasks, stateOf, waitsOf } from "./run-state.js";
import { type ScheduleInfo, schedulesOn } from "./schedule-state.js";
import { releaseIfEnded } from "./submit.js";
import { explainFailure } from "./watch.js";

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
  /** The stage's average, in files or spectra per second, and the seconds that the stage still needs at that rate. */
  rate?: number;
  secondsLeft?: number;
  /** A sentence on each thing that holds it up. */
  waitingFor: string[];
  notices: string[];
  error?: string;
  queue: string;
  /** How many workers the queue has now. */
  workers: Record<Pool, number>;
  /** The schedules that write to this output, if any do. */
  schedules?: ScheduleInfo[];
  workerList: WorkerStatus[];
}

export interface WorkerStatus {
  /** As PROCESS@HOST, with the device of a GPU worker. */
  name: string;
  pool: Pool;
  slots: number;
  /** How many of this run's tasks it has, and for how many seconds it has had the oldest. */
  tasks: number;
  longestSeconds?: number;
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
  const roll = new Roll(client, night.queue);
  const waitingFor = night.running ? await waitsOf([], roll) : [];
  return {
    id: runWorkflowId(out),
    out,
    state,
    started: night.last,
    waitingFor,
    notices: [],
    ...(await poolsOf(roll, [])),
    schedules,
  };
}

async function statusOfRun(client: Client, run: string): Promise<RunStatus> {
  const { workflowId: id, status, startTime, memo, taskQueue } = await find(client, run);
  const roll = new Roll(client, queueOf(taskQueue));
  const tasks = status.name === "RUNNING" ? await openTasks(client, id) : [];
  const common = {
    id,
    out: String(memo?.out ?? run),
    started: startTime.toISOString(),
    ...(await poolsOf(roll, tasks)),
    waitingFor: [],
    notices: [],
  };
  if (status.name === "RUNNING") return { ...common, state: "running", ...(await underWay(client, id, roll, tasks)) };
  if (status.name === "CANCELLED" || status.name === "TERMINATED") return { ...common, state: "cancelled" };
  try {
    const result: RunResult = await client.workflow.getHandle(id).result();
    return { ...common, state: "finished", ...result };
  } catch (error) {
    if (!(error instanceof WorkflowFailedError)) throw error;
    return { ...common, state: "failed", error: explainFailure(error).message };
  }
}

async function poolsOf(roll: Roll, tasks: OpenTask[]): Promise<Pick<RunStatus, "queue" | "workers" | "workerList">> {
  const now = await roll.now();
  const inPool = async (pool: Pool): Promise<WorkerStatus[]> =>
    (await roll.present(pool)).map(({ identity, name, slots }) => {
      const ages = tasks
        .filter(({ holder }) => holder === identity)
        .map(({ since }) => Math.max(0, now - since) / 1000);
      return { name, pool, slots, tasks: ages.length, longestSeconds: ages.length > 0 ? Math.max(...ages) : undefined };
    });
  const [cpu, gpu] = await Promise.all([inPool("cpu"), inPool("gpu")]);
  return { queue: roll.queue, workers: { cpu: cpu.length, gpu: gpu.length }, workerList: [...cpu, ...gpu] };
}

async function underWay(client: Client, id: string, roll: Roll, tasks: OpenTask[]): Promise<Partial<RunStatus>> {
  const waitingFor = await waitsOf(tasks, roll);
  const state = (await roll.present("cpu")).length > 0 ? await stateOf(client, id) : undefined;
  const { progress, stageStarted, notices = [] } = state ?? {};
  const known = { progress, waitingFor, notices: [...new Set([...notices, ...declinesIn(tasks)])] };
  if (!progress || stageStarted === undefined) return known;
  const rate = (1000 * (progress.done - progress.reused)) / ((await roll.now()) - stageStarted);
  return rate > 0 && rate < Infinity ? { ...known, rate, secondsLeft: (progress.total - progress.done) / rate } : known;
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
