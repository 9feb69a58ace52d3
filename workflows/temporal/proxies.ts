import { ActivityCancellationType, scheduleActivity, workflowInfo } from "@temporalio/workflow";
import type { Activities } from "../../activities/activities.js";
import { type Declines, type Pool, queueOf, taskQueue } from "../../shared/protocol/cluster.js";

/**
 * How long a task may go unheard before it is given to another worker. A step that goes through all rows would lose
 * hours to a short outage of Temporal, so it gets about a quarter of its time (taken as 30 µs a spectrum).
 */
const SILENCE_MS = { least: 30_000, aSpectrum: 0.008, most: 15 * 60_000 };
/** More would crowd out the run's other notices. */
const MOST_DECLINES = 3;

function silenceAllowed(input: unknown[]): number {
  const spectra = Math.max(0, ...input.map((each) => Number((each as { spectra?: number } | null)?.spectra) || 0));
  return Math.round(Math.min(Math.max(SILENCE_MS.least, SILENCE_MS.aSpectrum * spectra), SILENCE_MS.most));
}

/** Every step of every workflow is called through this. `onDecline` hears of workers that could not serve the run. */
export function activitiesOn(pool: Pool, onDecline: (notice: string) => void = () => {}): Activities {
  const named = new Set<string>();
  const call = async (name: string, input: unknown[]): Promise<unknown> => {
    const reply = await scheduleActivity<Declines | undefined>(name, input, {
      taskQueue: taskQueue(pool, queueOf(workflowInfo().taskQueue)),
      // A fit may take any time; it is the heartbeat that tells a lost worker.
      startToCloseTimeout: "30 days",
      heartbeatTimeout: silenceAllowed(input),
      // Waiting for an acknowledgement would hang when the worker is gone. Its next heartbeat stops it anyway.
      cancellationType: ActivityCancellationType.TRY_CANCEL,
      // With no limit, as the workers count the attempts that matter. The server's retries add nothing to a history.
      retry: { initialInterval: "0.5 s", maximumInterval: "10 s" },
    });
    if (!reply?.declines) return reply;
    const { declines, ...result } = reply;
    for (const notice of declines)
      if (named.size < MOST_DECLINES && !named.has(notice) && named.add(notice)) onDecline(notice);
    return result;
  };
  const stepNamed =
    (_: Activities, name: string) =>
    (...input: unknown[]) =>
      call(name, input);
  return new Proxy({} as Activities, { get: stepNamed });
}

export const activities: Activities = activitiesOn("cpu");
