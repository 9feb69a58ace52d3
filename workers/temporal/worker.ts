import { mkdtempSync, rmSync } from "node:fs";
import { availableParallelism, hostname, tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import {
  DefaultLogger,
  type LogEntry,
  makeTelemetryFilterString,
  NativeConnection,
  Runtime,
  Worker,
} from "@temporalio/worker";
import { type Pool, taskQueue } from "../../shared/cluster.js";
import { ClusterError, InputError, messageOf } from "../../shared/errors.js";
import { ProcessPool } from "../process-pool.js";
import { absoluteLocation } from "../request.js";
import { unwrap } from "../step-reply.js";
import { type StepRunner, temporalActivities } from "./activities.js";
import { connectionSettings, unreachable } from "./connection.js";

/** Made by the build, with the very SDK version that runs it. */
export const WORKFLOW_BUNDLE = fileURLToPath(new URL("../../workflow-bundle.js", import.meta.url));

export interface WorkerOptions {
  /** The server, as HOST:PORT. Temporal's own settings name it when this is left out. */
  temporal?: string;
  pool?: Pool;
  /** The folders and s3:// prefixes that it may read and write. The working directory when left out. */
  roots?: string[];
  /** Tasks at once. One a core when left out. */
  slots?: number;
  /** Where to serve Prometheus metrics, as IP:PORT. */
  metrics?: string;
  /** Aborting lets running tasks finish for a while, hands back the rest, and then resolves. */
  signal?: AbortSignal;
}

/** Serves a pool until `signal` aborts. Logs go to standard error, one JSON object a line. One worker a process. */
export async function runWorker(options: WorkerOptions): Promise<void> {
  const { pool = "cpu", slots = availableParallelism(), signal } = options;
  const roots = (options.roots?.length ? options.roots : ["."]).map(absoluteLocation);
  const settings = connectionSettings(options.temporal);
  const { logger } = installRuntime(options.metrics);
  const connection = await NativeConnection.connect(settings.connectionOptions).catch((error) => {
    throw new ClusterError(unreachable(settings, error));
  });
  const spareScratchFolder = mkdtempSync(join(tmpdir(), "fitmill-worker-"));
  const processes = new ProcessPool(slots, (cause, stderr) =>
    logger.error("A task's process crashed", { cause, stderr }),
  );
  const runStep: StepRunner = async (name, input, cancelled) =>
    unwrap(await processes.run({ name, input, spareScratchFolder, roots }, cancelled));
  try {
    const worker = await Worker.create({
      connection,
      namespace: settings.namespace,
      taskQueue: taskQueue(pool),
      // Clients read the slots from this, to cut a run into enough tasks.
      identity: `${process.pid}@${hostname()} slots=${slots}`,
      workflowBundle: pool === "cpu" ? { codePath: WORKFLOW_BUNDLE } : undefined,
      activities: temporalActivities(runStep, slots),
      maxConcurrentActivityTaskExecutions: slots,
      // Cancelling arrives with the answer to a heartbeat.
      maxHeartbeatThrottleInterval: "2 s",
      stickyQueueScheduleToStartTimeout: "3 s",
      shutdownGraceTime: "20 s",
      shutdownForceTime: "28 s",
    });
    if (signal?.aborted) return;
    signal?.addEventListener("abort", () => worker.getState() === "RUNNING" && worker.shutdown());
    logger.info("Worker ready", { pool, slots, roots, address: settings.connectionOptions.address });
    await worker.run();
  } finally {
    processes.close();
    rmSync(spareScratchFolder, { recursive: true, force: true });
    await connection.close();
  }
}

function installRuntime(metrics: string | undefined): Runtime {
  try {
    return Runtime.install({
      logger: new DefaultLogger("INFO", writeJsonLine),
      shutdownSignals: [],
      telemetryOptions: {
        logging: { filter: makeTelemetryFilterString({ core: "WARN" }), forward: {} },
        metrics: metrics ? { prometheus: { bindAddress: metrics.replace(/^localhost:/, "127.0.0.1:") } } : undefined,
      },
    });
  } catch (error) {
    throw metrics
      ? new InputError(`Cannot serve metrics on ${metrics}: ${messageOf(error)}. Give a free IP:PORT.`)
      : error;
  }
}

function writeJsonLine({ level, message, timestampNanos, meta }: LogEntry): void {
  // A task token lets its holder complete that task.
  const { taskToken: _, ...fields } = meta ?? {};
  const time = new Date(Number(timestampNanos / 1_000_000n)).toISOString();
  const plain = (_key: string, value: unknown): unknown =>
    value instanceof Error ? (value.stack ?? value.message) : typeof value === "bigint" ? String(value) : value;
  process.stderr.write(`${JSON.stringify({ time, level: level.toLowerCase(), message, ...fields }, plain)}\n`);
}
