import { setTimeout as sleep } from "node:timers/promises";
import type { S3Client } from "@aws-sdk/client-s3";
import { InputError, StoreUnavailable } from "../../errors.js";
import { newClient, s3Connection } from "./s3-client.js";
import { causeInBrief, explainS3Fault, kindOf, statusOf } from "./s3-faults.js";
import type { Clock, Waiting } from "./store.js";

/** `briefly` is for a fault that may as well be a wrong setting, and for a caller who will not wait. */
const PATIENCE_MS = { briefly: 2000, fully: 15 * 60_000 };
/** Each pause is drawn between nothing and a limit that doubles, so that many workers do not return together. */
const PAUSE_MS = { first: 100, longest: 8000 };
/** Shorter waits are not worth a word, and are not cancelled, so that a cancelled step can still save its work. */
const QUIET_MS = 1000;
const CANCEL_POLL_MS = 100;

const REAL_CLOCK: Clock = { now: () => performance.now(), sleep };

/** Makes one request, body and all. It is called again after a fault. */
export type Attempt<Result> = (client: S3Client, options: { abortSignal: AbortSignal }) => Promise<Result>;

/** Returns what `attempt` does, in as many tries as it takes. */
export type Requester = <Result>(location: string, attempt: Attempt<Result>) => Promise<Result>;

export function patientRequester({ checkpoint, onWait, patience, clock = REAL_CLOCK }: Waiting): Requester {
  return async (location, attempt) => {
    const connection = s3Connection();
    const started = clock.now();
    const cancelled = new AbortController();
    const lookForCancel = (): void => {
      try {
        if (clock.now() - started > QUIET_MS) checkpoint?.();
      } catch {
        cancelled.abort();
      }
    };
    const watching = checkpoint && setInterval(lookForCancel, CANCEL_POLL_MS);
    let failingSince: number | undefined;
    try {
      for (let limit = PAUSE_MS.first; ; limit = Math.min(2 * limit, PAUSE_MS.longest)) {
        const { client } = connection;
        try {
          const result = await attempt(client, { abortSignal: cancelled.signal });
          connection.hasAnswered = true;
          return result;
        } catch (error) {
          if (cancelled.signal.aborted) break;
          if (error instanceof InputError) throw error;
          const kind = kindOf(error);
          connection.hasAnswered ||= statusOf(error) === 404;
          const hasWorked =
            connection.hasAnswered || patience === "proven" || (patience === "reachable" && kind !== "credentials");
          const isPatient = patience !== "brief" && (kind === "passing" || hasWorked);
          failingSince ??= clock.now();
          if (kind === "refusal" || clock.now() - failingSince >= PATIENCE_MS[isPatient ? "fully" : "briefly"])
            throw explainS3Fault(location, error, hasWorked);
          // Keys in the environment cannot be renewed.
          if (kind === "credentials" && process.env.AWS_SESSION_TOKEN) throw explainS3Fault(location, error, hasWorked);
          if (kind === "credentials" && connection.client === client) connection.client = newClient();
          if (isPatient && clock.now() - started > QUIET_MS)
            onWait?.(`Waiting for the store: ${location.split("/", 3).join("/")} (${causeInBrief(error)}).`);
        }
        await clock.sleep(Math.random() * limit, undefined, { signal: cancelled.signal }).catch(() => {});
        lookForCancel();
        if (cancelled.signal.aborted) break;
      }
    } finally {
      clearInterval(watching);
    }
    throw new StoreUnavailable(`${location}: the run was cancelled while it waited for S3.`);
  };
}

/** The status with which the server refused a request that a `Requester` gave up. */
export function refusalStatus(error: unknown): number | undefined {
  return error instanceof InputError && error.cause ? statusOf(error.cause) : undefined;
}
