import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { grouped, table } from "../cli/layout.js";
import { startS3 } from "../scripts/services/s3.js";
import { startTemporal } from "../scripts/services/temporal.js";
import { createStore } from "../shared/storage/stores/any-store.js";
import { runWorkflowId, withClient } from "../workers/temporal/client.js";
import { historiesBelow } from "./histories.js";
import { writeNpy } from "./npy-file.js";
import { projectPath } from "./project-path.js";
import { writePeaks5 } from "./whole-process.js";

const BIN = projectPath("dist/cli/main.js");
const SPECTRA = 100_000;
const TINY_CHUNKS = 20_000;

export interface Cluster {
  address: string;
  url(key: string): string;
}

interface Measured {
  seconds: number;
  manifest: { spectra: { fitted: number }; stages: Record<string, { seconds: number; fitter_seconds?: number }> };
}

/** Temporal and S3 on this machine, with this process and its children set to use them. */
export async function withServers(use: (cluster: Cluster) => Promise<void>): Promise<void> {
  const [temporal, s3] = await Promise.all([startTemporal(), startS3()]);
  for (const name of Object.keys(process.env)) if (name.startsWith("TEMPORAL_")) delete process.env[name];
  Object.assign(process.env, s3.env, { TEMPORAL_CONFIG_FILE: "/dev/null" });
  try {
    await use({ address: temporal.address, url: (key) => `s3://${s3.bucket}/${key}` });
  } finally {
    await Promise.all([temporal.dispose(), s3.dispose()]);
  }
}

/** The servers and two workers. */
function withCluster(slots: number, use: (cluster: Cluster) => Promise<void>): Promise<void> {
  return withServers(async (cluster) => {
    const flags = ["--temporal", cluster.address, "--root", cluster.url(""), "--slots", String(slots)];
    const workers: ChildProcess[] = [1, 2].map(() =>
      spawn(process.execPath, [BIN, "worker", ...flags], { stdio: "ignore" }),
    );
    const stopWorkers = (): void => {
      for (const worker of workers) worker.kill("SIGKILL");
    };
    process.on("exit", stopWorkers);
    await use(cluster).finally(stopWorkers);
  });
}

async function timeRun(recipe: string, out: string, ...flags: string[]): Promise<Measured> {
  const began = performance.now();
  const [code] = await once(
    spawn(process.execPath, [BIN, "run", recipe, "--out", out, "--quiet", ...flags], { stdio: "inherit" }),
    "exit",
  );
  if (code !== 0) throw new Error(`fitmill run ended with ${code}.`);
  const seconds = (performance.now() - began) / 1000;
  return { seconds, manifest: JSON.parse(new TextDecoder().decode(await createStore().get(`${out}/manifest.json`))) };
}

/** peaks5 through Temporal and S3, beside the same run in process. */
export function onCluster(scratch: string): Promise<void> {
  return withCluster(1, async ({ address, url }) => {
    // As after any earlier run, the kernel is compiled and the workers' code is loaded.
    await timeRun(writePeaks5(scratch, 2000), url("warm-up"), "--temporal", address);
    const recipe = writePeaks5(scratch, SPECTRA);
    const local = await timeRun(recipe, join(scratch, "local"), "--threads", "2");
    const remote = await timeRun(recipe, url("peaks5"), "--temporal", address);
    const row = (name: string, { seconds, manifest: { stages } }: Measured): string[] => {
      const inStages = Object.values(stages).reduce((sum, stage) => sum + stage.seconds, 0);
      const times = [
        seconds,
        seconds - inStages,
        stages.plan.seconds + stages.read.seconds,
        stages.fit.seconds,
        stages.fit.fitter_seconds ?? 0,
        stages.aggregate.seconds,
      ];
      return [name, ...times.map((time) => time.toFixed(1))];
    };
    const heading = [
      "runner",
      "wall s",
      "start and upload",
      "plan and read",
      "fit",
      "in the fitter, summed",
      "aggregate",
    ];
    console.log(table([heading, row("in process", local), row("Temporal + S3", remote)], 1));
    console.log(
      `\nThrough Temporal and S3, ${grouped(SPECTRA)} spectra take ${(remote.seconds / local.seconds).toFixed(2)} times as long.`,
    );
  });
}

/** One spectrum a chunk, so that all that is measured is what a task costs. */
export function manyChunks(scratch: string): Promise<void> {
  return withCluster(2, async ({ address, url }) => {
    const lines = Float64Array.from(
      { length: 8 * TINY_CHUNKS },
      (_, at) => Math.floor(at / 8) + (at % 8) + Math.sin(at),
    );
    writeNpy(join(scratch, "lines.npy"), [TINY_CHUNKS, 8], "<f8", [lines]);
    const recipe = join(scratch, "lines.json");
    writeFileSync(recipe, JSON.stringify({ data: "lines.npy", model: { line: { type: "linear" } } }));
    const { seconds, manifest } = await timeRun(recipe, url("tiny"), "--temporal", address, "--chunk-size", "1");
    const histories = await withClient(address, (client) => historiesBelow(client, runWorkflowId(url("tiny"))));
    const events = histories.map(({ history }) => history.events?.length ?? 0);
    const stages = Object.entries(manifest.stages).map(([name, stage]) => `${name} ${stage.seconds.toFixed(0)} s`);
    console.log(`${grouped(manifest.spectra.fitted)} chunks in ${seconds.toFixed(0)} s (${stages.join(", ")}).`);
    console.log(`${histories.length} histories, the longest of ${grouped(Math.max(...events))} events.`);
  });
}
