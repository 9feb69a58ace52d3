import type { Command } from "commander";
import type { RunFilter, RunListing } from "../../workers/temporal/run-list.js";
import { duration, grouped, table } from "../layout.js";
import { parseCount, temporalOption } from "../options.js";
import { print } from "../terminal.js";

export function addRunsCommand(program: Command): void {
  program
    .command("runs")
    .description("list a cluster's runs and nights, the latest first")
    .addOption(temporalOption())
    .option("--queue <name>", "list only those of this queue")
    .option("--limit <n>", "how many to list of those that have ended (default: 20)", parseCount)
    .option("--json", "print JSON")
    .addHelpText("after", "\nExample:\n  fitmill runs --temporal localhost:7233")
    .action(async ({ json, ...options }: RunFilter & { json?: boolean; temporal?: string }) => {
      const { runs } = await import("../../library/cluster.js");
      const found = await runs(options);
      print(json ? JSON.stringify(found, null, 2) : describe(found));
    });
}

function describe(runs: RunListing[]): string {
  if (runs.length === 0) return "The server remembers no runs.";
  const rows = runs.map(({ started, ended, state, problems, fitted, queue, schedule, out }) => [
    `${started.slice(0, 19)}Z`,
    state === "finished" && problems.length > 0 ? "warning" : state,
    ended ? duration((Date.parse(ended) - Date.parse(started)) / 1000) : "-",
    fitted === undefined ? "-" : grouped(fitted),
    queue,
    schedule ?? "-",
    out,
  ]);
  return table([["started", "state", "took", "fitted", "queue", "night of", "out"], ...rows]);
}
