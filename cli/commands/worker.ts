import { type Command, Option } from "commander";
import { POOLS, type Pool } from "../../shared/protocol/cluster.js";
import { parseCount, queueOption, temporalOption } from "../options.js";

interface Flags {
  temporal?: string;
  pool: Pool;
  queue?: string;
  grace?: number;
  root: string[];
  slots?: number;
  gpu?: string;
  metrics?: string;
}

export function addWorkerCommand(program: Command): void {
  const collect = (root: string, roots: string[] = []): string[] => [...roots, root];
  program
    .command("worker")
    .description("do the work of cluster runs until stopped")
    .addOption(temporalOption())
    .addOption(new Option("--pool <name>", "the pool to serve").choices(POOLS).default("cpu"))
    .addOption(queueOption("serve the runs that name this queue"))
    .option(
      "--root <dir>",
      "a folder or s3:// prefix that it may read and write; repeatable (default: this folder)",
      collect,
    )
    .option("--slots <n>", "tasks at once (default: one a core, or one a device)", parseCount)
    .option("--gpu <number>", "with --pool gpu: use only this device, as numbered by fitmill doctor")
    .option("--grace <seconds>", "how long its tasks may go on once it is told to stop (default: 20)", Number)
    .option("--metrics <ip:port>", "serve Prometheus metrics there")
    .addHelpText("after", "\nExample:\n  fitmill worker --temporal localhost:7233 --root s3://beamtime")
    .action(async ({ root: roots, gpu, ...options }: Flags) => {
      const stop = new AbortController();
      for (const name of ["SIGINT", "SIGTERM"]) process.on(name, () => stop.abort());
      const { worker } = await import("../../library/cluster.js");
      await worker({ ...options, roots, gpu: gpu === undefined ? undefined : Number(gpu), signal: stop.signal });
    });
}
