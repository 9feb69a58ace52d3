import {
  type Client,
  isGrpcServiceError,
  type WorkflowExecutionInfo,
  WorkflowFailedError,
  WorkflowNotFoundError,
} from "@temporalio/client";
import { defaultPayloadConverter } from "@temporalio/common";
import { inBoundedWindow } from "../../shared/protocol/bounded-window.js";
import { queueOf, taskQueue } from "../../shared/protocol/cluster.js";
import type { RunCounts } from "../../shared/protocol/run.js";
import type { NightlyInput } from "../../workflows/temporal/nightly.js";
import { withClient } from "./client.js";
import { explainFailure } from "./watch.js";

const USUAL_LIMIT = 20;
const LOOKS_AT_ONCE = 8;
const NOT_FOUND = 5;
const STATES: Record<string, RunListing["state"]> = {
  RUNNING: "running",
  COMPLETED: "finished",
  CANCELLED: "cancelled",
  TERMINATED: "cancelled",
};

export interface RunFilter {
  /** Only the runs of this queue. All when left out. */
  queue?: string;
  /** How many runs that have ended are listed, besides all that are under way. 20 when left out. */
  limit?: number;
}

export interface RunListing extends Partial<RunCounts> {
  out: string;
  /** For a night, the name of its schedule. */
  schedule?: string;
  queue: string;
  state: "running" | "finished" | "cancelled" | "failed";
  /** ISO times. */
  started: string;
  ended?: string;
  /** Why it failed, or what went wrong in a night that finished. */
  problems: string[];
}

export function listRuns({ queue, limit = USUAL_LIMIT }: RunFilter, address?: string): Promise<RunListing[]> {
  const ofQueue = queue === undefined ? "" : ` AND TaskQueue = '${taskQueue("cpu", queue)}'`;
  return withClient(address, async (client) => {
    const found = new Map<string, WorkflowExecutionInfo>();
    for (const [comparison, most] of [
      ["=", Infinity],
      ["!=", limit],
    ] as const) {
      const query = `WorkflowType IN ('runWorkflow', 'nightly') AND ExecutionStatus ${comparison} 'Running'${ofQueue}`;
      let count = 0;
      for await (const info of client.workflow.list({ query })) {
        // A night's own run is listed as the night.
        if (info.parentExecution) continue;
        found.set(info.runId, info);
        if (++count >= most) break;
      }
    }
    const infos = [...found.values()].sort((a, b) => Number(b.startTime) - Number(a.startTime));
    const listings: RunListing[] = [];
    await inBoundedWindow(infos.length, LOOKS_AT_ONCE, async (at) => {
      listings[at] = await listingOf(client, infos[at]);
    });
    return listings;
  });
}

async function listingOf(client: Client, info: WorkflowExecutionInfo): Promise<RunListing> {
  const state = STATES[info.status.name] ?? "failed";
  const listing: RunListing = {
    out: String(info.memo?.out ?? ""),
    queue: queueOf(info.taskQueue),
    state,
    started: info.startTime.toISOString(),
    ended: info.closeTime?.toISOString(),
    problems: [],
  };
  try {
    if (info.type === "nightly") {
      const { out, name } = (await inputOf<NightlyInput>(client, info)).schedule;
      Object.assign(listing, { out, schedule: name });
    }
    if (state === "running" || state === "cancelled") return listing;
    const result: RunCounts & { problems?: string[] } = await client.workflow
      .getHandle(info.workflowId, info.runId)
      .result();
    return { ...listing, fitted: result.fitted, reused: result.reused, problems: result.problems ?? [] };
  } catch (error) {
    if (error instanceof WorkflowFailedError) return { ...listing, problems: [explainFailure(error).message] };
    // The list lags behind what the server has forgotten.
    if (error instanceof WorkflowNotFoundError || (isGrpcServiceError(error) && error.code === NOT_FOUND))
      return listing;
    throw error;
  }
}

async function inputOf<Input>(client: Client, { workflowId, runId }: WorkflowExecutionInfo): Promise<Input> {
  const request = { namespace: client.options.namespace, execution: { workflowId, runId }, maximumPageSize: 1 };
  const { history } = await client.workflowService.getWorkflowExecutionHistory(request);
  const [payload] = history?.events?.[0]?.workflowExecutionStartedEventAttributes?.input?.payloads ?? [];
  return defaultPayloadConverter.fromPayload(payload);
}
