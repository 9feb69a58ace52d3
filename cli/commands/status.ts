import type { Command } from "commander";
import type { RunStatus } from "../../workers/temporal/control.js";
import { counted, grouped, table } from "../layout.js";
import { temporalOption } from "../options.js";
import { print } from "../terminal.js";
import { describeNights } from "./schedule.js";

export function addStatusCommand(program: Command): void {
  program
    .command("status")
    .description("say how a cluster run is going")
    .argument("<run>", "the run's --out, or its id")
    .addOption(temporalOption())
    .option("--json", "print JSON")
    .addHelpText("after", "\nExample:\n  fitmill status s3://beamtime/silicon --temporal localhost:7233")
    .action(async (run: string, { json, temporal }: { json?: boolean; temporal?: string }) => {
      const { status } = await import("../../library/cluster.js");
      const found = await status(run, { temporal });
      print(
        json
          ? JSON.stringify(found, null, 2)
          : [describe(found), ...(found.schedules ?? []).map(describeNights)].join("\n"),
      );
    });
}

function describe({ id, out, state, started, progress, fitted, reused, error, notices, workers }: RunStatus): string {
  const rows = [
    ["run", id],
    ["out", out],
    ["state", state],
    ["started", started],
  ];
  if (progress) rows.push(["stage", `${progress.stage}: ${grouped(progress.done)} of ${grouped(progress.total)}`]);
  else if (state === "running") rows.push(["stage", "not known, as no worker answers"]);
  if (fitted !== undefined) rows.push(["spectra", `${grouped(fitted)} fitted, ${grouped(reused ?? 0)} reused`]);
  rows.push(["workers", `${counted(workers.cpu, "cpu worker")}, ${counted(workers.gpu, "gpu worker")}`]);
  return [table(rows), ...notices, ...(error ? [error] : [])].join("\n");
}
