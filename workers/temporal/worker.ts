import { mkdtempSync, rmSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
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
import type { Lacks } from "../suitability.js";
import { type StepRunner, temporalActivities } from "./activities.js";
import { withClient } from "./client.js";
import { connectionSettings, unreachable } from "./connection.js";
import { newIdentity, pollerNamed, Roll } from "./roll.js";
import { scheduleActivities } from "./schedule-state.js";
import { checkRoots, compilerFault } from "./self-check.js";

/** Made by the build, with the very SDK version that runs it. */
const WORKFLOW_BUNDLE = fileURLToPath(new URL("../../workflow-bundle.js", import.meta.url));
const DEVICE_REST_MS = 15_000;
/** Kubernetes waits 30 s by default, which must also cover handing back the tasks. */
const GRACE_SECONDS = { usual: 20, toHandBack: 8 };

export interface WorkerOptions {
  /** The server, as HOST:PORT. Temporal's own settings name it when this is left out. */
  temporal?: string;
  pool?: Pool;
  /** It serves the runs that name this queue. "fitmill" when left out. */
  queue?: string;
  /** The folders and s3:// prefixes that it may read and write. The working directory when left out. */
  roots?: string[];
  /** Tasks at once. One a core, or in the GPU pool one a device, when left out. */
  slots?: number;
  /** In the GPU pool: the one device to use, by its number. */
  gpu?: number;
  /** Where to serve Prometheus metrics, as IP:PORT. */
  metrics?: string;
  /** In seconds: how long running tasks may go on once it is stopped. 20 when left out. */
  grace?: number;
  /** Aborting lets running tasks finish within `grace`, hands back the rest, and then resolves. */
  signal?: AbortSignal;
}

/** One poller of a task queue: all of a CPU worker, or one device of a GPU worker. */
interface Station {
  pool: Pool;
  slots: number;
  gpu?: { number: number; name: string };
  lacks: Lacks;
}

interface Surroundings {
  connection: NativeConnection;
  namespace?: string;
  roll: Roll;
  grace: number;
  roots: string[];
  spareScratchFolder: string;
  signal: AbortSignal;
}

/** Serves a pool until `signal` aborts. Logs go to standard error, one JSON object a line. One worker a process. */
export async function runWorker(options: WorkerOptions): Promise<void> {
  const roots = (options.roots?.length ? options.roots : ["."]).map(absoluteLocation);
  const { queue, grace = GRACE_SECONDS.usual } = options;
  if (!(grace >= 0 && grace <= 86_400)) throw new InputError("--grace is a number of seconds, from 0 to 86400.");
  // Refuses a bad name.
  taskQueue("cpu", queue);
  const settings = connectionSettings(options.temporal);
  const stations = await stationsOf(options);
  installRuntime(options.metrics);
  const connection = await NativeConnection.connect(settings.connectionOptions).catch((error) => {
    throw new ClusterError(unreachable(settings, error));
  });
  const spareScratchFolder = mkdtempSync(join(tmpdir(), "fitmill-worker-"));
  const failed = new AbortController();
  const signal = AbortSignal.any([failed.signal, ...(options.signal ? [options.signal] : [])]);
  const surroundings = { connection, namespace: settings.namespace, roots, grace, spareScratchFolder, signal };
  const fail = (error: unknown): void => failed.abort(error);
  await withClient(options.temporal, async (client) => {
    await checkRoots(roots, Runtime.instance().logger, signal);
    const roll = new Roll(client, queue);
    await Promise.all(stations.map((station) => serve(station, { ...surroundings, roll }).catch(fail)));
  }).catch(fail);
  rmSync(spareScratchFolder, { recursive: true, force: true });
  await connection.close();
  failed.signal.throwIfAborted();
}

async function stationsOf({ pool = "cpu", slots, gpu }: WorkerOptions): Promise<Station[]> {
  if (pool === "cpu") {
    if (gpu !== undefined) throw new InputError("--gpu is for --pool gpu.");
    return [{ pool, slots: slots ?? availableParallelism(), lacks: { compiler: await compilerFault() } }];
  }
  const { usableDevices } = await import("../../kernels/opencl/devices.js");
  try {
    // One queue serves both precisions, and a device without doubles would decline most runs.
    const all = usableDevices(undefined, gpu);
    const able = all.filter(({ hasDouble }) => hasDouble);
    return (able.length > 0 ? able : all).map(({ number, name, hasDouble }) => ({
      pool,
      slots: slots ?? 1,
      gpu: { number, name },
      lacks: { doubles: hasDouble ? undefined : name },
    }));
  } catch (error) {
    throw error instanceof DeviceError ? new InputError(error.message) : error;
  }
}

async function serve({ pool, slots, gpu, lacks }: Station, surroundings: Surroundings): Promise<void> {
  const { connection, namespace, roll, roots, grace, spareScratchFolder, signal } = surroundings;
  const { logger } = Runtime.instance();
  const identity = newIdentity(slots, gpu ? { gpu: gpu.number } : { hasCompiler: !lacks.compiler });
  if (lacks.compiler)
    logger.warn("No native kernels: it declines runs that other workers can compile", { cause: lacks.compiler });
  const lacksNow = async (): Promise<Lacks> => {
    const others = lacks.compiler ? await roll.present(pool).catch(() => undefined) : [];
    return { ...lacks, othersHaveCompiler: others?.some(({ hasCompiler }) => hasCompiler) ?? true };
  };
  const onCrash = (cause: string, stderr: string): void => logger.error("A task's process crashed", { cause, stderr });
  const processes = new ProcessPool(slots, onCrash, gpu && [gpu.number]);
  const holds = new ClusterHolds(createStore({ roots, patience: "brief" }));
  let worker: Worker | undefined;
  const stopPolling = (): void => {
    if (worker?.getState() === "RUNNING") worker.shutdown();
  };
  const runStep: StepRunner = async (name, input, cancelled, onWait) => {
    const step = async (): Promise<StepReply> =>
      processes.run({ name, input, spareScratchFolder, roots, lacks: await lacksNow() }, cancelled, onWait);
    const reply = await holds.during(runOf(input), step);
    // A device that fails does so quickly, and would take the chunk again before a sound one could.
    if ("fault" in reply && reply.fault === "device") {
      logger.error("The device failed, and takes no work for a while", { gpu, cause: reply.message });
      stopPolling();
    }
    return unwrap(reply);
  };
  signal.addEventListener("abort", stopPolling);
  const ended = new AbortController();
  const answering = roll.answer(pool, identity, AbortSignal.any([signal, ended.signal]));
  try {
    while (!signal.aborted) {
      worker = await Worker.create({
        connection,
        namespace,
        taskQueue: taskQueue(pool, roll.queue),
        identity,
        workflowBundle: pool === "cpu" ? { codePath: WORKFLOW_BUNDLE } : undefined,
        activities: { ...temporalActivities(runStep, { identity, pool, roll }), ...scheduleActivities },
        maxConcurrentActivityTaskExecutions: slots,
        // Each attempt paces its own beats.
        maxHeartbeatThrottleInterval: "1 s",
        stickyQueueScheduleToStartTimeout: "3 s",
        shutdownGraceTime: 1000 * grace,
        shutdownForceTime: 1000 * (grace + GRACE_SECONDS.toHandBack),
      });
      const running = worker.run();
      if (signal.aborted) stopPolling();
      else
        logger.info("Worker ready", { worker: pollerNamed(identity).name, queue: roll.queue, pool, slots, gpu, roots });
      await running;
      await sleep(DEVICE_REST_MS, undefined, { signal }).catch(() => {});
    }
  } finally {
    processes.close();
    ended.abort();
    await answering;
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
