import {
  ApplicationFailure,
  defineQuery,
  executeChild,
  setHandler,
  TemporalFailure,
  workflowInfo,
} from "@temporalio/workflow";
import { messageOf } from "../../shared/errors.js";
import { type Pool, STATE_QUERY } from "../../shared/protocol/cluster.js";
import type { Progress, RunCounts } from "../../shared/protocol/run.js";
import type { RunRef } from "../../shared/storage/run/workspace.js";
import { fitRun } from "../fit-run.js";
import type { Runner } from "../runner.js";
import { fanOut, HISTORY_LIMITS, type HistoryLimits, runTasks, type TaskRange } from "./fan-out.js";
import { activitiesOn } from "./proxies.js";

export interface RunWorkflowInput {
  run: RunRef;
  /** Where chunks are fitted. Everything else runs on the CPU pool. */
  fitPool: Pool;
  /** The most tasks in flight. */
  window: number;
  limits?: HistoryLimits;
}

export interface RunState {
  /** Without what `children` have done. */
  progress?: Progress;
  /** By the server's clock, in milliseconds. */
  stageStarted?: number;
  notices: string[];
  children: string[];
}

export type RunResult = RunCounts & Pick<RunState, "notices">;

/** Runs the pipeline on Temporal. */
export async function runWorkflow(input: RunWorkflowInput): Promise<RunResult> {
  const state: RunState = { notices: [], children: [] };
  setHandler(defineQuery<RunState>(STATE_QUERY), () => state);
  try {
    return { ...(await fitRun(temporalRunner(input, state), input.run)), notices: state.notices };
  } catch (error) {
    // Temporal would take any other error for a bug to be retried, and the run would seem to hang.
    throw error instanceof TemporalFailure ? error : ApplicationFailure.nonRetryable(messageOf(error));
  }
}

const MOST_NOTICES = 30;
/** There are many passes, so this many together may add no more to the history than another stage does. */
const PASSES_A_STAGE = 20;

function temporalRunner({ fitPool, window, limits = HISTORY_LIMITS }: RunWorkflowInput, state: RunState): Runner {
  const notice = (text: string): void => {
    if (state.notices.length < MOST_NOTICES && !state.notices.includes(text)) state.notices.push(text);
  };
  return {
    activities: activitiesOn("cpu", notice),
    notice,
    progress(progress) {
      const isAnew = progress.stage !== state.progress?.stage || progress.pass !== state.progress?.pass;
      if (isAnew) state.stageStarted = Date.now();
      state.progress = progress;
    },
    async fanOut(name, run, count, advance) {
      const pool = name === "fitChunk" || name === "fitPass" ? fitPool : "cpu";
      const range: TaskRange = { name, run, pool, from: 0, to: count, window, limits };
      const report = ({ done, notices }: { done: number; notices: string[] }): void => {
        notices.forEach(notice);
        advance(done);
      };
      const directTasks = name === "fitPass" ? limits.directTasks / PASSES_A_STAGE : limits.directTasks;
      if (count <= directTasks) return runTasks(range, report);
      const workflowId = `${workflowInfo().workflowId}/${run.id}-${run.round}-${name}${run.pass ?? ""}`;
      state.children = [workflowId];
      const totals = await executeChild(fanOut, { workflowId, args: [range] });
      state.children = [];
      report(totals);
      return totals;
    },
  };
}
