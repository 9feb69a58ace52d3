import type { Command } from "commander";
import type { RunOptions } from "../../library/run.js";
import type { RunOutcome, Submission } from "../../shared/protocol/run.js";
import { EXIT_CODES } from "../exit-codes.js";
import { untilInterrupted } from "../interruption.js";
import { deviceOption, parseCount, precisionOption, queueOption } from "../options.js";
import { createProgressDisplay } from "../progress-display.js";
import { describeOutcome, describeUnreadable } from "../run-summary.js";
import { print, tell } from "../terminal.js";

export type RunFlags = Omit<RunOptions, "data" | "signal" | "onProgress" | "onNotice"> & { quiet?: boolean };

export function addRunCommand(program: Command): void {
  addRunFlags(program.command("run").description("fit a recipe's model to every spectrum"))
    .addHelpText(
      "after",
      `
Examples:
  fitmill run silicon.yaml maps/*.wdf --out results
  fitmill run silicon.yaml --out s3://beamtime/silicon --temporal temporal.example.org:7233`,
    )
    .action((recipe: string, data: string[], flags: RunFlags) =>
      runWithProgress(
        data,
        flags,
        async (options) => (await import("../../library/run.js")).run(recipe, options),
        (outcome) => describeOutcome(outcome, { recipe, out: flags.out }),
      ),
    );
}

/** The arguments and flags of every command that starts a run. */
export function addRunFlags(command: Command): Command {
  return command
    .argument("<recipe>", "a YAML or JSON file")
    .argument("[data...]", "files, folders, globs or s3:// URLs, in place of the recipe's data")
    .requiredOption("--out <dir>", "the folder or s3:// prefix for the results; a run that was stopped resumes from it")
    .addOption(deviceOption())
    .addOption(precisionOption())
    .option("--threads <n>", "threads to fit on (default: all cores)", parseCount)
    .option("--chunk-size <n>", "spectra in each stored part; it changes no result", parseCount)
    .option("--temporal <host:port>", "run on this Temporal server's workers")
    .addOption(queueOption("with --temporal: use the workers of this queue"))
    .option("--detach", "with --temporal: print the run's id and return at once")
    .option("--shared-fs", "with --temporal: workers see local inputs under the same paths, so upload nothing")
    .option("--window <n>", "with --temporal: the most tasks in flight", parseCount)
    .option("--quiet", "show only notices and errors");
}

/** Starts a run with a progress display and Ctrl-C, then says how it ended and sets the exit code. */
export async function runWithProgress<Outcome extends RunOutcome>(
  data: string[],
  { quiet = false, ...flags }: RunFlags,
  start: (options: RunOptions) => Promise<Outcome | Submission>,
  describe: (outcome: Outcome) => string,
): Promise<void> {
  const farewell = flags.temporal
    ? "Stopped watching. If the run was submitted it goes on: the same command joins it, and fitmill cancel ends it."
    : "Stopped. The same command resumes the run.";
  const outcome = await untilInterrupted(farewell, async (signal) => {
    const display = await createProgressDisplay(quiet);
    try {
      return await start({ ...flags, data, signal, onProgress: display.update, onNotice: display.notice });
    } finally {
      display.stop();
    }
  });
  if (!("summary" in outcome)) {
    print(outcome.id);
    if (!quiet) tell(`Submitted. Follow it with: fitmill status ${outcome.id} --temporal ${flags.temporal}`);
    return;
  }
  if (!quiet) print(describe(outcome));
  if (outcome.unreadable.length > 0) {
    tell(describeUnreadable(outcome));
    process.exitCode = EXIT_CODES.someFilesUnreadable;
  }
}
