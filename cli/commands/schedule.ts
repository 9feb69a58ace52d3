import type { Command } from "commander";
import type { ScheduleOptions, schedule } from "../../library/schedule.js";
import type { NightOutcome } from "../../shared/protocol/run.js";
import { counted, grouped, table } from "../layout.js";
import { deviceOption, temporalOption } from "../options.js";
import { print, tell } from "../terminal.js";

type Flags = { temporal?: string; json?: boolean; wait?: boolean };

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
  const creation = ' silicon silicon.yaml s3://lab/maps --out s3://lab/fits --cron "0 2 * * *"';
  group.addHelpText("after", `\nExample:\n  fitmill schedule create${creation} --temporal localhost:7233`);

  verb("create", "make a schedule", creation)
    .argument("<name>")
    .argument("<recipe>", "a YAML or JSON file")
    .argument("[data...]", "folders, globs or s3:// URLs that the workers can see, in place of the recipe's data")
    .requiredOption("--out <dir>", "the folder or s3:// prefix for the cumulative result")
    .requiredOption("--cron <expression>", 'when to run, as in "0 2 * * *"')
    .option("--time-zone <name>", "of the cron expression, as in Europe/Paris (default: UTC)")
    .option("--settle <seconds>", "leave a file that changes within this time for the next night (default: 15)", Number)
    .addOption(deviceOption())
    .action(async (name: string, recipe: string, data: string[], flags: ScheduleOptions) => {
      await (await load()).create(name, recipe, { ...flags, data, onNotice: tell });
      print(`Created ${name}.`);
    });

  verb("list", "list the schedules", "")
    .option("--json", "print JSON")
    .action(async (flags: Flags) => {
      const all = await (await load()).list(flags);
      const rows = all.map((one) => [
        one.name,
        `${one.cron} ${one.timeZone}`,
        one.paused ? "paused" : (one.next ?? "-"),
        one.last ?? "-",
        one.out,
      ]);
      print(flags.json ? JSON.stringify(all, null, 2) : table([["name", "when", "next", "last", "out"], ...rows]));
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
    });
}

function describeNight({ files, fitted, reused, notices, drifted }: NightOutcome): string {
  const counts = `${counted(files, "new or changed file")}: ${counted(fitted, "spectrum", "spectra")} fitted, ${grouped(reused)} kept.`;
  return [
    counts,
    ...notices,
    ...(drifted.length > 0 ? drifted.map(({ message }) => message) : ["No parameter drifted."]),
  ].join("\n");
}
