import type { Command } from "commander";
import type { RunStatus, WorkerStatus } from "../../workers/temporal/control.js";
import { counted, duration, grouped, rounded, table } from "../layout.js";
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

function describe(status: RunStatus): string {
  const { id, out, state, started, progress, rate, secondsLeft = 0, fitted, reused, error, notices, workers } = status;
  const rows = [
    ["run", id],
    ["out", out],
    ["state", state],
    ["started", started],
  ];
  if (progress) rows.push(["stage", `${progress.stage}: ${grouped(progress.done)} of ${grouped(progress.total)}`]);
  else if (state === "running") rows.push(["stage", "not known, as no worker answers"]);
  if (rate) {
    const unit = progress?.stage === "read" ? "files" : "spectra";
    rows.push([
      "rate",
      `${rate >= 100 ? grouped(rate) : rounded(rate, 2)} ${unit}/s, ${duration(secondsLeft)} left in this stage`,
    ]);
  }
  for (const wait of status.waitingFor) rows.push(["waiting", wait]);
  if (fitted !== undefined) rows.push(["spectra", `${grouped(fitted)} fitted, ${grouped(reused ?? 0)} reused`]);
  rows.push(["queue", status.queue]);
  rows.push(["workers", `${counted(workers.cpu, "cpu worker")}, ${counted(workers.gpu, "gpu worker")}`]);
  if (status.workerList.length > 0) rows.push(...listWorkers(status.workerList).map((line) => ["", line]));
  return [table(rows), ...notices, ...(error ? [error] : [])].join("\n");
}

function listWorkers(workers: WorkerStatus[]): string[] {
  const rows = workers.map(({ name, pool, slots, tasks, longestSeconds }) => [
    name,
    pool,
    counted(slots, "slot"),
    longestSeconds === undefined
      ? ""
      : `${counted(tasks, "task")} of this run, the oldest for ${duration(longestSeconds)}`,
  ]);
  return table(rows).split("\n");
}
