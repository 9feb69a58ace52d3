import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import {
  DeleteObjectCommand,
  GetObjectCommand,
  PutObjectCommand,
  paginateListObjectsV2,
  S3Client,
} from "@aws-sdk/client-s3";
import { Client, Connection } from "@temporalio/client";
import { startS3 } from "../../../scripts/services/s3.js";
import { startTemporal } from "../../../scripts/services/temporal.js";
import { BIN } from "../../cli/sandbox.js";

/** Polls until `check` gives something truthy. The test's own time limit ends a wait that is in vain. */
export async function until(check) {
  for (;;) {
    const result = await check();
    if (result) return result;
    await sleep(100);
  }
}

/** Real servers, a scratch folder, and ways to run the built command against them. */
export async function startCluster() {
  const [temporal, s3] = await Promise.all([startTemporal(), startS3()]);
  const folder = mkdtempSync(join(tmpdir(), "fitmill cluster "));
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("TEMPORAL_"));
  const env = { ...Object.fromEntries(inherited), ...s3.env, TEMPORAL_CONFIG_FILE: join(folder, "no-temporal.toml") };
  const running = new Set<ReturnType<typeof start>>();
  const connection = await Connection.connect({ address: temporal.address });
  const storage = new S3Client({
    endpoint: s3.endpoint,
    region: "us-east-1",
    forcePathStyle: true,
    credentials: { accessKeyId: s3.env.AWS_ACCESS_KEY_ID, secretAccessKey: s3.env.AWS_SECRET_ACCESS_KEY },
  });
  const Bucket = s3.bucket;

  /** Starts a command. `ended` resolves to its exit code and output. */
  function start(args: string[], moreEnv = {}, bin = BIN) {
    const child = spawn(process.execPath, [bin, ...args], { cwd: folder, env: { ...env, ...moreEnv } });
    const output = { stdout: "", stderr: "" };
    for (const stream of ["stdout", "stderr"] as const) {
      child[stream].setEncoding("utf8").on("data", (text) => {
        output[stream] += text;
      });
    }
    const command = { child, output, ended: once(child, "close").then(([code]) => ({ code, ...output })) };
    running.add(command);
    command.ended.then(() => running.delete(command));
    return command;
  }

  async function stopCommands() {
    for (const { child } of running) child.kill("SIGKILL");
    await Promise.all([...running].map(({ ended }) => ended));
  }

  return {
    temporal,
    s3,
    folder,
    env,
    client: new Client({ connection }),
    /** The flags that send a command to this cluster. */
    on: ["--temporal", temporal.address],
    url: (key: string) => `s3://${Bucket}/${key}`,
    start,
    fitmill: (...args: string[]) => start(args).ended,
    /** A worker with one slot, whose root is the bucket unless `flags` give others. Resolves once it is ready. */
    async worker(flags: string[] = [], moreEnv = {}, bin = BIN) {
      const roots = flags.includes("--root") ? [] : ["--root", `s3://${Bucket}`];
      const worker = start(
        ["worker", "--temporal", temporal.address, "--slots", "1", ...roots, ...flags],
        moreEnv,
        bin,
      );
      await until(() => {
        if (worker.child.exitCode !== null) throw new Error(worker.output.stderr);
        return worker.output.stderr.includes("Worker ready");
      });
      return worker;
    },
    async keys(Prefix: string) {
      const keys: string[] = [];
      for await (const page of paginateListObjectsV2({ client: storage }, { Bucket, Prefix })) {
        keys.push(...(page.Contents ?? []).map(({ Key }) => Key));
      }
      return keys;
    },
    get: async (Key: string) =>
      Buffer.from(await (await storage.send(new GetObjectCommand({ Bucket, Key }))).Body.transformToByteArray()),
    put: (Key: string, Body: Uint8Array | string) => storage.send(new PutObjectCommand({ Bucket, Key, Body })),
    delete: (Key: string) => storage.send(new DeleteObjectCommand({ Bucket, Key })),
    stopCommands,
    async dispose() {
      await stopCommands();
      await connection.close();
      storage.destroy();
      await Promise.all([temporal.dispose(), s3.dispose()]);
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
