import type { Command } from "commander";
import type { ScheduleOptions, schedule, UpdateOptions } from "../../library/schedule.js";
import type { NightOutcome } from "../../shared/protocol/nights.js";
import type { ScheduleInfo } from "../../workers/temporal/schedule-state.js";
import { EXIT_CODES } from "../exit-codes.js";
import { counted, grouped, table } from "../layout.js";
import { deviceOption, queueOption, temporalOption } from "../options.js";
import { print, tell } from "../terminal.js";

type Flags = { temporal?: string; json?: boolean; wait?: boolean; check?: boolean };

const CHANGES = {
  pause: ["start no more nights", "Paused"],
  resume: ["start nights again", "Resumed"],
  delete: ["remove a schedule, keeping its results", "Deleted"],
} as const;

const load = async (): Promise<typeof schedule> => (await import("../../library/schedule.js")).schedule;

export function addScheduleCommand(program: Command): void {
  const group = program.command("schedule").description("fit new files every night, on a cluster");
  const verb = (name: string, description: string, example: string): Command =>
    group
      .command(name)
      .description(description)
      .addOption(temporalOption())
      .addHelpText("after", `\nExample:\n  fitmill schedule ${name}${example} --temporal localhost:7233`);
  const creation = ' silicon silicon.yaml s3://lab/maps --out s3://lab/fits --cron "0 4 * * *"';
  group.addHelpText("after", `\nExample:\n  fitmill schedule create${creation} --temporal localhost:7233`);

  verb("create", "make a schedule", creation)
    .argument("<name>")
    .argument("<recipe>", "a YAML or JSON file")
    .argument("[data...]", "folders, globs or s3:// URLs that the workers can see, in place of the recipe's data")
    .requiredOption("--out <dir>", "the folder or s3:// prefix for the cumulative result")
    .requiredOption("--cron <expression>", 'when to run, as in "0 4 * * *"')
    .option("--time-zone <name>", "of the cron expression, as in Europe/Paris (default: UTC)")
    .option("--settle <seconds>", "leave a file that changes within this time for the next night (default: 15)", Number)
    .option(
      "--time-limit <hours>",
      "stop a night that takes longer; the next goes on with its work (default: 23)",
      Number,
    )
    .addOption(deviceOption())
    .addOption(queueOption("use the workers of this queue"))
    .action(async (name: string, recipe: string, data: string[], flags: ScheduleOptions) => {
      await (await load()).create(name, recipe, { ...flags, data, onNotice: tell });
      print(`Created ${name}.`);
    });

  verb("update", "change a schedule's recipe, from its next night on", " silicon silicon.yaml")
    .argument("<name>")
    .argument("<recipe>", "a YAML or JSON file")
    .argument("[data...]", "in place of the recipe's data, or of the data that the schedule was given")
    .option("--settle <seconds>", "leave a file that changes within this time for the next night", Number)
    .action(async (name: string, recipe: string, data: string[], flags: UpdateOptions) => {
      await (await load()).update(name, recipe, { ...flags, data, onNotice: tell });
      print(`Updated ${name}. Its next night uses the new recipe.`);
    });

  verb("drop", "remove the rows of a file that has been moved away", " silicon s3://lab/maps/test.wdf")
    .argument("<name>")
    .argument("<file>", "as in the column source")
    .action(async (name: string, file: string, flags: Flags) => {
      const rows = await (await load()).drop(name, file, flags);
      print(`The next night of ${name} drops ${counted(rows, "row")} of ${file}.`);
    });

  verb("list", "list the schedules, and how their nights went", " --check")
    .argument("[name]", "only this one")
    .option("--json", "print JSON")
    .option("--check", "exit with 1 if a night failed or waits for a worker, and 3 for any other problem")
    .action(async (name: string | undefined, flags: Flags) => {
      const all = await (await load()).list({ ...flags, name });
      print(flags.json ? JSON.stringify(all, null, 2) : describeSchedules(all));
      if (flags.check) process.exitCode = exitCodeOf(all);
    });

  for (const change of Object.keys(CHANGES) as (keyof typeof CHANGES)[]) {
    const [description, done] = CHANGES[change];
    verb(change, description, " silicon")
      .argument("<name>")
      .action(async (name: string, flags: Flags) => {
        await (await load())[change](name, flags);
        print(`${done} ${name}.`);
      });
  }

  verb("trigger", "start a night now", " silicon --wait")
    .argument("<name>")
    .option("--wait", "wait for it, and say what it did")
    .action(async (name: string, flags: Flags) => {
      const outcome = await (await load()).trigger(name, flags);
      print(outcome ? describeNight(outcome) : `Triggered ${name}.`);
      if (outcome) process.exitCode = exitCodeOf([outcome]);
    });
}

function exitCodeOf(nights: Pick<ScheduleInfo, "outcome">[]): number {
  const has = (...outcomes: ScheduleInfo["outcome"][]): boolean =>
    nights.some(({ outcome }) => outcomes.includes(outcome));
  if (has("failed", "waiting")) return EXIT_CODES.failed;
  return has("warning", "skipped") ? EXIT_CODES.someFilesUnreadable : EXIT_CODES.finished;
}

function describeSchedules(all: ScheduleInfo[]): string {
  const rows = all.map((one) => [
    one.name,
    `${one.cron} ${one.timeZone}`,
    one.paused ? "paused" : (one.next ?? "-"),
    one.last ?? "-",
    one.out,
    outcomeInWords(one),
    one.lastSuccess ?? "-",
  ]);
  const problems = all.flatMap(({ name, problems }) => problems.map((problem) => `${name}: ${problem}`));
  return [table([["name", "when", "next", "last", "out", "outcome", "last success"], ...rows]), ...problems].join("\n");
}

/** For the status of a schedule's output. */
export function describeNights(one: ScheduleInfo): string {
  const heading = `Schedule ${one.name}: ${outcomeInWords(one)}. Last success: ${one.lastSuccess ?? "none"}.`;
  return [heading, ...one.problems].join("\n");
}

function outcomeInWords({ outcome, running }: ScheduleInfo): string {
  if (!running || outcome === "waiting") return outcome ?? "-";
  return outcome ? `${outcome}, now running` : "running";
}

function describeNight({ files, fitted, reused, problems = [], notices, drifted }: NightOutcome): string {
  const counts = `${counted(files, "new or changed file")}: ${counted(fitted, "spectrum", "spectra")} fitted, ${grouped(reused)} kept.`;
  return [
    counts,
    ...problems,
    ...notices,
    ...(drifted.length > 0 ? drifted.map(({ message }) => message) : ["No parameter drifted."]),
  ].join("\n");
}
