import { executeChild } from "@temporalio/workflow";
import type { ScheduleRef } from "../../activities/nightly/nights.js";
import type { NightOutcome } from "../../shared/protocol/run.js";
import { activities } from "./proxies.js";
import { type RunWorkflowInput, runWorkflow } from "./run.js";

export interface NightlyInput extends Pick<RunWorkflowInput, "fitPool" | "window"> {
  schedule: ScheduleRef;
  /** That of any run into the same output, so that a night and a run by hand exclude each other. */
  runId: string;
}

/** What a schedule starts. */
export async function nightly({ schedule, runId, fitPool, window }: NightlyInput): Promise<NightOutcome> {
  const run = await activities.beginNight(schedule);
  const { fitted, reused, notices } = await executeChild(runWorkflow, {
    workflowId: runId,
    args: [{ run, fitPool, window }],
    memo: { out: run.out },
  });
  const { files, drifted } = await activities.recordNight(run, notices);
  return { files, fitted, reused, notices, drifted };
}
