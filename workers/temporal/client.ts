import { Client, Connection, ServiceError } from "@temporalio/client";
import { ClusterError, messageOf } from "../../shared/errors.js";
import { contentId } from "../../shared/numerics/digest.js";
import { type Pool, taskQueue } from "../../shared/protocol/cluster.js";
import { connectionSettings, unreachable } from "./connection.js";

/** A poll lasts up to a minute, and the server lists a worker for minutes after its last. */
const POLL_FRESH_MS = 75_000;
const QUEUE_KINDS = { workflow: 1, activity: 2 };

export async function withClient<Result>(
  address: string | undefined,
  use: (client: Client) => Promise<Result>,
): Promise<Result> {
  const settings = connectionSettings(address);
  const connection = await Connection.connect({ ...settings.connectionOptions, connectTimeout: "5 s" }).catch(
    (error) => {
      throw new ClusterError(unreachable(settings, error));
    },
  );
  try {
    return await use(new Client({ connection, namespace: settings.namespace }));
  } catch (error) {
    if (!(error instanceof ServiceError)) throw error;
    throw new ClusterError(`Temporal refused a request: ${error.message} (${messageOf(error.cause)})`);
  } finally {
    await connection.close();
  }
}

/** One id for each output, which is what keeps two runs from writing to it at once. */
export function runWorkflowId(out: string): string {
  return `fitmill-${contentId(out).slice(0, 20)}`;
}

export interface Poller {
  identity: string;
  slots: number;
}

/** The workers of a pool that have lately asked for work. */
export async function pollersOf(client: Client, pool: Pool): Promise<Poller[]> {
  const identities = new Set<string>();
  for (const taskQueueType of Object.values(QUEUE_KINDS)) {
    const { pollers } = await client.workflowService.describeTaskQueue({
      namespace: client.options.namespace,
      taskQueue: { name: taskQueue(pool) },
      taskQueueType,
    });
    for (const { identity, lastAccessTime } of pollers) {
      if (identity && Date.now() - 1000 * Number(lastAccessTime?.seconds) < POLL_FRESH_MS) identities.add(identity);
    }
  }
  return [...identities].map((identity) => ({ identity, slots: Number(/ slots=(\d+)/.exec(identity)?.[1] ?? 1) }));
}
