import { ActivityCancellationType, proxyActivities } from "@temporalio/workflow";
import type { Activities } from "../../activities/activities.js";
import { type Pool, taskQueue } from "../../shared/protocol/cluster.js";

export function activitiesOn(pool: Pool): Activities {
  return proxyActivities<Activities>({
    taskQueue: taskQueue(pool),
    // A fit may take any time; it is the heartbeat that tells a lost worker.
    startToCloseTimeout: "30 days",
    heartbeatTimeout: "15 s",
    // Waiting for an acknowledgement would hang when the worker is gone. Its next heartbeat stops it anyway.
    cancellationType: ActivityCancellationType.TRY_CANCEL,
    // Workers sit out a store's outage by themselves, so these attempts count only crashes and lost workers.
    retry: { maximumAttempts: 5, initialInterval: "0.5 s", maximumInterval: "10 s" },
  });
}

export const activities: Activities = activitiesOn("cpu");
