import { setTimeout as sleep } from "node:timers/promises";
import { type Client, ScheduleAlreadyRunning, type ScheduleDescription, WorkflowFailedError } from "@temporalio/client";
import { withLastingNeeds } from "../../activities/fit/needs.js";
import { loadNights } from "../../activities/nightly/night-log.js";
import { saveRequest } from "../../activities/nightly/schedule-folder.js";
import { ClusterError, InputError, messageOf } from "../../shared/errors.js";
import { LEAST_WINDOW, queueOf, taskQueue } from "../../shared/protocol/cluster.js";
import { DEFAULT_TIME_LIMIT_SECONDS, type NightOutcome } from "../../shared/protocol/nights.js";
import { createStore } from "../../shared/storage/stores/any-store.js";
import type { NightlyInput } from "../../workflows/temporal/nightly.js";
import { claimOutputFolder } from "../output-folder.js";
import { absoluteLocation, type RunRequest, specOf } from "../request.js";
import { pollersOf, runWorkflowId, withClient } from "./client.js";
import { cronExpressions } from "./cron.js";
import { noWorker } from "./run-state.js";
import { describeSchedule, ID_PREFIX, infoOf, type ScheduleInfo, schedulesOn } from "./schedule-state.js";
import { fitPoolOf } from "./submit.js";
import { explainFailure } from "./watch.js";

/** A night that the server missed while it was down is made up for within this time. */
const CATCH_UP = "12 hours";
/** A night stops itself at its time limit. If no worker has wound it down this much later, the server ends it. */
const WIND_DOWN_SECONDS = 1800;
const TRIGGER_PATIENCE_MS = 15_000;
const INVALID_ARGUMENT = 3;

export interface Timing {
  /** Minute, hour, day of the month, month and day of the week, as in "0 2 * * *". */
  cron: string;
  /** An IANA name, such as Europe/Paris. UTC when left out. */
  timeZone?: string;
  /** A night that takes more hours than this is stopped, and the next goes on with its work. 23 when left out. */
  timeLimit?: number;
}

function idOf(name: string): string {
  if (/^\w[\w.-]{0,99}$/.test(name)) return ID_PREFIX + name;
  throw new InputError(`A schedule's name is up to 100 letters, digits, dots and dashes, which "${name}" is not.`);
}

export function createSchedule(
  name: string,
  request: RunRequest,
  { cron, timeZone = "UTC", timeLimit, queue }: Timing & { queue?: string },
  address?: string,
): Promise<void> {
  const scheduleId = idOf(name);
  const schedule = { out: absoluteLocation(request.out), name };
  const fitPool = fitPoolOf(request);
  if (timeLimit !== undefined && !(timeLimit > 0 && timeLimit <= 8760))
    throw new InputError("--time-limit is a number of hours, above 0 and up to 8760.");
  const timeLimitSeconds = timeLimit === undefined ? DEFAULT_TIME_LIMIT_SECONDS : Math.ceil(3600 * timeLimit);
  return withClient(address, async (client) => {
    const slots = (await pollersOf(client, fitPool, queue)).reduce((sum, poller) => sum + poller.slots, 0);
    const input: NightlyInput = {
      schedule,
      runId: runWorkflowId(schedule.out),
      fitPool,
      window: Math.max(LEAST_WINDOW, 2 * slots),
      timeLimitSeconds,
    };
    const spec = withLastingNeeds(specOf(request, Math.max(2, slots)));
    // Paused until its request is stored, which is not done first as it would replace that of a namesake.
    const handle = await client.schedule
      .create({
        scheduleId,
        spec: { cronExpressions: cronExpressions(cron), timezone: timeZone },
        action: {
          type: "startWorkflow",
          workflowType: "nightly",
          workflowId: scheduleId,
          taskQueue: taskQueue("cpu", queue),
          args: [input],
          workflowExecutionTimeout: 1000 * (timeLimitSeconds + WIND_DOWN_SECONDS),
        },
        policies: { overlap: "SKIP", catchupWindow: CATCH_UP },
        state: { paused: true },
        memo: { out: schedule.out, cron, timeZone, device: request.device },
      })
      .catch((error) => {
        if (error instanceof ScheduleAlreadyRunning) throw new InputError(`There is already a schedule named ${name}.`);
        const isRefused = error instanceof TypeError || error.cause?.code === INVALID_ARGUMENT;
        throw isRefused
          ? new InputError(
              `Temporal refuses --cron "${cron}" in the time zone ${timeZone}: ${messageOf(error.cause?.details ?? error)}`,
            )
          : error;
      });
    try {
      const folder = await claimOutputFolder(schedule.out);
      try {
        const store = createStore({ stagingFolder: folder.scratchFolder });
        await loadNights(store, schedule.out);
        await saveRequest(store, schedule, spec);
      } finally {
        await folder.release();
      }
    } catch (error) {
      await handle.delete();
      throw error;
    }
    await handle.unpause();
    if (slots === 0) request.onNotice?.(noWorker(fitPool, queue));
  });
}

/** All of them, or the one that is named. */
export function listSchedules(name?: string, address?: string): Promise<ScheduleInfo[]> {
  return withClient(address, async (client) =>
    name === undefined ? schedulesOn(client) : [await infoOf(client, await existingSchedule(client, name))],
  );
}

export async function existingSchedule(client: Client, name: string): Promise<ScheduleDescription> {
  const description = await describeSchedule(client, idOf(name));
  if (!description) throw new InputError(`There is no schedule named ${name}. fitmill schedule list names them.`);
  return description;
}

export function changeSchedule(name: string, change: "pause" | "unpause" | "delete", address?: string): Promise<void> {
  return withClient(address, async (client) =>
    client.schedule.getHandle((await existingSchedule(client, name)).scheduleId)[change](),
  );
}

/** Starts a night now, or as soon as the one under way has ended. */
export function triggerSchedule(name: string, wait: boolean, address?: string): Promise<NightOutcome | undefined> {
  return withClient(address, async (client) => {
    const { scheduleId, action, info: before } = await existingSchedule(client, name);
    const queue = queueOf(action.taskQueue);
    if (wait && (await pollersOf(client, "cpu", queue)).length === 0) throw new ClusterError(noWorker("cpu", queue));
    await client.schedule.getHandle(scheduleId).trigger("BUFFER_ONE");
    if (!wait) return undefined;
    for (let deadline = Date.now() + TRIGGER_PATIENCE_MS; Date.now() < deadline; await sleep(200)) {
      const { info } = await existingSchedule(client, name);
      if (info.runningActions.length > 0) deadline = Date.now() + TRIGGER_PATIENCE_MS;
      const started =
        info.numActionsTaken > before.numActionsTaken ? info.recentActions.at(-1)?.action.workflow : undefined;
      if (!started) continue;
      return client.workflow
        .getHandle(started.workflowId, started.firstExecutionRunId)
        .result()
        .catch((error) => {
          throw error instanceof WorkflowFailedError ? explainFailure(error) : error;
        });
    }
    throw new ClusterError(`Temporal did not start the schedule ${name}.`);
  });
}
