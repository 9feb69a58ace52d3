import { setTimeout as sleep } from "node:timers/promises";
import {
  Client,
  Connection,
  defaultGrpcRetryOptions,
  makeGrpcRetryInterceptor,
  ServiceError,
} from "@temporalio/client";
import { ClusterError, messageOf } from "../../shared/errors.js";
import { contentId } from "../../shared/numerics/digest.js";
import type { Pool } from "../../shared/protocol/cluster.js";
import { connectionSettings, unreachable } from "./connection.js";
import { type Poller, Roll } from "./roll.js";

/** After an outage gRPC would wait up to two minutes to connect again, and a worker would be off the roll meanwhile. */
const RECONNECT = { "grpc.max_reconnect_backoff_ms": 2000 };
/** For the timer of a retry to fire before ours. */
const RETRY_MARGIN_MS = 20;

export async function withClient<Result>(
  address: string | undefined,
  use: (client: Client) => Promise<Result>,
): Promise<Result> {
  const settings = connectionSettings(address);
  const retries = endableRetries();
  const connection = await Connection.connect({
    ...settings.connectionOptions,
    connectTimeout: "5 s",
    channelArgs: RECONNECT,
    interceptors: [retries.interceptor],
  }).catch((error) => {
    throw new ClusterError(unreachable(settings, error));
  });
  try {
    return await use(new Client({ connection, namespace: settings.namespace }));
  } catch (error) {
    if (!(error instanceof ServiceError)) throw error;
    throw new ClusterError(`Temporal refused a request: ${error.message} (${messageOf(error.cause)})`);
  } finally {
    await retries.end();
    await connection.close();
  }
}

/** The SDK's own retries. One that fired after the connection was closed would throw from a timer, and end the process. */
function endableRetries(): { interceptor: ReturnType<typeof makeGrpcRetryInterceptor>; end(): Promise<void> } {
  const usual = defaultGrpcRetryOptions();
  let hasEnded = false;
  let lastDue = 0;
  const retrying = makeGrpcRetryInterceptor({
    retryableDecider: (...call) => !hasEnded && usual.retryableDecider(...call),
    delayFunction(...call) {
      const delay = usual.delayFunction(...call);
      lastDue = Math.max(lastDue, performance.now() + delay + RETRY_MARGIN_MS);
      return delay;
    },
  });
  const once = makeGrpcRetryInterceptor({ ...usual, retryableDecider: () => false });
  return {
    // The roll cuts its polls off, which the SDK cannot do to a call that it has retried.
    interceptor: (call, next) => (call.method_definition.path.includes("/Poll") ? once : retrying)(call, next),
    async end() {
      hasEnded = true;
      await sleep(Math.max(0, lastDue - performance.now()));
    },
  };
}

/** One id for each output, which is what keeps two runs from writing to it at once. */
export function runWorkflowId(out: string): string {
  return `fitmill-${contentId(out).slice(0, 20)}`;
}

/** The workers of a pool that are there now, busy or not. */
export function pollersOf(client: Client, pool: Pool, queue?: string): Promise<Poller[]> {
  return new Roll(client, queue).present(pool);
}
