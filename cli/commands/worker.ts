import { type Command, Option } from "commander";
import { POOLS, type Pool } from "../../shared/protocol/cluster.js";
import { parseCount, temporalOption } from "../options.js";

interface Flags {
  temporal?: string;
  pool: Pool;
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
    .option(
      "--root <dir>",
      "a folder or s3:// prefix that it may read and write; repeatable (default: this folder)",
      collect,
    )
    .option("--slots <n>", "tasks at once (default: one a core, or one a device)", parseCount)
    .option("--gpu <number>", "with --pool gpu: use only this device, as numbered by fitmill doctor")
    .option("--metrics <ip:port>", "serve Prometheus metrics there")
    .addHelpText("after", "\nExample:\n  fitmill worker --temporal localhost:7233 --root s3://beamtime")
    .action(async ({ root: roots, gpu, ...options }: Flags) => {
      const stop = new AbortController();
      for (const name of ["SIGINT", "SIGTERM"]) process.on(name, () => stop.abort());
      const { worker } = await import("../../library/cluster.js");
      await worker({ ...options, roots, gpu: gpu === undefined ? undefined : Number(gpu), signal: stop.signal });
    });
}
