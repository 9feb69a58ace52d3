import { mkdtempSync, rmSync } from "node:fs";
import { availableParallelism, hostname, tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import {
  DefaultLogger,
  type LogEntry,
  makeTelemetryFilterString,
  NativeConnection,
  Runtime,
  Worker,
} from "@temporalio/worker";
import { runOf } from "../../activities/fenced-step.js";
import { ClusterError, DeviceError, InputError, messageOf } from "../../shared/errors.js";
import { type Pool, taskQueue } from "../../shared/protocol/cluster.js";
import { ClusterHolds } from "../../shared/storage/run/output-lock.js";
import { createStore } from "../../shared/storage/stores/any-store.js";
import { ProcessPool } from "../process-pool.js";
import { absoluteLocation } from "../request.js";
import type { StepReply } from "../step-host.js";
import { unwrap } from "../step-reply.js";
import { type StepRunner, temporalActivities } from "./activities.js";
import { connectionSettings, unreachable } from "./connection.js";
import { scheduleActivities } from "./schedule-state.js";

/** Made by the build, with the very SDK version that runs it. */
const WORKFLOW_BUNDLE = fileURLToPath(new URL("../../workflow-bundle.js", import.meta.url));
const DEVICE_REST_MS = 15_000;

export interface WorkerOptions {
  /** The server, as HOST:PORT. Temporal's own settings name it when this is left out. */
  temporal?: string;
  pool?: Pool;
  /** The folders and s3:// prefixes that it may read and write. The working directory when left out. */
  roots?: string[];
  /** Tasks at once. One a core, or in the GPU pool one a device, when left out. */
  slots?: number;
  /** In the GPU pool: the one device to use, by its number. */
  gpu?: number;
  /** Where to serve Prometheus metrics, as IP:PORT. */
  metrics?: string;
  /** Aborting lets running tasks finish for a while, hands back the rest, and then resolves. */
  signal?: AbortSignal;
}

/** One poller of a task queue: all of a CPU worker, or one device of a GPU worker. */
interface Station {
  pool: Pool;
  slots: number;
  gpu?: { number: number; name: string };
}

interface Surroundings {
  connection: NativeConnection;
  namespace?: string;
  roots: string[];
  spareScratchFolder: string;
  signal: AbortSignal;
}

/** Serves a pool until `signal` aborts. Logs go to standard error, one JSON object a line. One worker a process. */
export async function runWorker(options: WorkerOptions): Promise<void> {
  const roots = (options.roots?.length ? options.roots : ["."]).map(absoluteLocation);
  const settings = connectionSettings(options.temporal);
  const stations = await stationsOf(options);
  installRuntime(options.metrics);
  const connection = await NativeConnection.connect(settings.connectionOptions).catch((error) => {
    throw new ClusterError(unreachable(settings, error));
  });
  const spareScratchFolder = mkdtempSync(join(tmpdir(), "fitmill-worker-"));
  const failed = new AbortController();
  const signal = AbortSignal.any([failed.signal, ...(options.signal ? [options.signal] : [])]);
  const surroundings = { connection, namespace: settings.namespace, roots, spareScratchFolder, signal };
  await Promise.all(stations.map((station) => serve(station, surroundings).catch((error) => failed.abort(error))));
  rmSync(spareScratchFolder, { recursive: true, force: true });
  await connection.close();
  failed.signal.throwIfAborted();
}

async function stationsOf({ pool = "cpu", slots, gpu }: WorkerOptions): Promise<Station[]> {
  if (pool === "cpu") {
    if (gpu !== undefined) throw new InputError("--gpu is for --pool gpu.");
    return [{ pool, slots: slots ?? availableParallelism() }];
  }
  const { usableDevices } = await import("../../kernels/opencl/devices.js");
  try {
    // One queue serves both precisions, and a device without doubles would spend the attempts of tasks that need them.
    const all = usableDevices(undefined, gpu);
    const able = all.filter(({ hasDouble }) => hasDouble);
    return (able.length > 0 ? able : all).map(({ number, name }) => ({
      pool,
      slots: slots ?? 1,
      gpu: { number, name },
    }));
  } catch (error) {
    throw error instanceof DeviceError ? new InputError(error.message) : error;
  }
}

async function serve({ pool, slots, gpu }: Station, surroundings: Surroundings): Promise<void> {
  const { connection, namespace, roots, spareScratchFolder, signal } = surroundings;
  const { logger } = Runtime.instance();
  const onCrash = (cause: string, stderr: string): void => logger.error("A task's process crashed", { cause, stderr });
  const processes = new ProcessPool(slots, onCrash, gpu && [gpu.number]);
  const holds = new ClusterHolds(createStore({ roots, patience: "brief" }));
  let worker: Worker | undefined;
  const stopPolling = (): void => {
    if (worker?.getState() === "RUNNING") worker.shutdown();
  };
  const runStep: StepRunner = async (name, input, cancelled, onWait) => {
    const step = (): Promise<StepReply> => processes.run({ name, input, spareScratchFolder, roots }, cancelled, onWait);
    const reply = await holds.during(runOf(input), step);
    // A device that fails does so quickly, and would take the chunk again before a sound one could.
    if ("fault" in reply && reply.fault === "device") {
      logger.error("The device failed, and takes no work for a while", { gpu, cause: reply.message });
      stopPolling();
    }
    return unwrap(reply);
  };
  signal.addEventListener("abort", stopPolling);
  try {
    while (!signal.aborted) {
      worker = await Worker.create({
        connection,
        namespace,
        taskQueue: taskQueue(pool),
        // Clients read the slots from this, to cut a run into enough tasks.
        identity: `${process.pid}@${hostname()}${gpu ? ` gpu=${gpu.number}` : ""} slots=${slots}`,
        workflowBundle: pool === "cpu" ? { codePath: WORKFLOW_BUNDLE } : undefined,
        activities: { ...temporalActivities(runStep, slots), ...scheduleActivities },
        maxConcurrentActivityTaskExecutions: slots,
        // Cancelling arrives with the answer to a heartbeat.
        maxHeartbeatThrottleInterval: "2 s",
        stickyQueueScheduleToStartTimeout: "3 s",
        shutdownGraceTime: "20 s",
        shutdownForceTime: "28 s",
      });
      const running = worker.run();
      if (signal.aborted) stopPolling();
      else logger.info("Worker ready", { pool, slots, gpu, roots });
      await running;
      await sleep(DEVICE_REST_MS, undefined, { signal }).catch(() => {});
    }
  } finally {
    processes.close();
  }
}

function installRuntime(metrics: string | undefined): void {
  try {
    Runtime.install({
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
