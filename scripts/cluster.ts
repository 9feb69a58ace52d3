// Usage: npm run cluster. A whole cluster on this machine's loopback, to try things on. Its data ends with it.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, openSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { startS3 } from "./services/s3.js";
import { startTemporal } from "./services/temporal.js";

const BIN = fileURLToPath(new URL("../cli/main.js", import.meta.url));
const FOLDER = "out/cluster";

console.log("Starting Temporal and S3…");
const [temporal, s3] = await Promise.all([startTemporal(), startS3()]);
const settings = {
  ...s3.env,
  TEMPORAL_ADDRESS: temporal.address,
  TEMPORAL_CONFIG_FILE: "/dev/null",
  TEMPORAL_NAMESPACE: "default",
};
const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("TEMPORAL_"));
mkdirSync(FOLDER, { recursive: true });
writeFileSync(
  `${FOLDER}/env`,
  Object.entries(settings)
    .map(([name, value]) => `export ${name}=${value}\n`)
    .join(""),
  { mode: 0o600 },
);

const slots = String(Math.ceil(availableParallelism() / 2));
const workers = [1, 2].map((number) =>
  spawn(process.execPath, [BIN, "worker", "--root", `s3://${s3.bucket}`, "--slots", slots], {
    env: { ...Object.fromEntries(inherited), ...settings },
    stdio: ["ignore", "ignore", openSync(`${FOLDER}/worker-${number}.log`, "w")],
  }),
);
const ended = workers.map((worker) => once(worker, "exit"));
console.log(`Temporal is on ${temporal.address}, S3 on ${s3.endpoint}, and two workers log to ${FOLDER}/.
In another terminal, in this folder:

  . ${FOLDER}/env
  node dist/cli/main.js run examples/silicon.yaml --out s3://${s3.bucket}/silicon --temporal ${temporal.address}
  node dist/cli/main.js export s3://${s3.bucket}/silicon | head

Ctrl-C stops everything.`);

const interrupted = new Promise((resolve) => process.on("SIGINT", resolve).on("SIGTERM", resolve));
await Promise.race([interrupted, Promise.all(ended)]);
for (const worker of workers) worker.kill();
await Promise.all(ended);
await Promise.all([temporal.dispose(), s3.dispose()]);
