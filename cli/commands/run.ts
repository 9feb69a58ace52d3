import type { Command } from "commander";
import type { RunOptions } from "../../library/run.js";
import { EXIT_CODES } from "../exit-codes.js";
import { untilInterrupted } from "../interruption.js";
import { deviceOption, parseCount } from "../options.js";
import { createProgressDisplay } from "../progress-display.js";
import { describeOutcome, describeUnreadable } from "../run-summary.js";
import { print, tell } from "../terminal.js";

type Flags = Pick<RunOptions, "out" | "device" | "threads" | "chunkSize"> & { quiet?: boolean };

export function addRunCommand(program: Command): void {
  program
    .command("run")
    .description("fit a recipe's model to every spectrum")
    .argument("<recipe>", "a YAML or JSON file")
    .argument("[data...]", "files, folders or globs, in place of the recipe's data")
    .requiredOption("--out <dir>", "the folder for the results; a run that was stopped resumes from it")
    .addOption(deviceOption())
    .option("--threads <n>", "threads to fit on (default: all cores)", parseCount)
    .option("--chunk-size <n>", "spectra in each stored part; it changes no result", parseCount)
    .option("--quiet", "show only notices and errors")
    .addHelpText("after", "\nExample:\n  fitmill run silicon.yaml maps/*.wdf --out results")
    .action(runCommand);
}

async function runCommand(recipe: string, data: string[], { quiet = false, ...options }: Flags): Promise<void> {
  const outcome = await untilInterrupted("Stopped. The same command resumes the run.", async (signal) => {
    const { run } = await import("../../library/run.js");
    const display = await createProgressDisplay(quiet);
    try {
      return await run(recipe, { ...options, data, signal, onProgress: display.update, onNotice: display.notice });
    } finally {
      display.stop();
    }
  });
  if (!quiet) print(describeOutcome(outcome));
  if (outcome.unreadable.length > 0) {
    tell(describeUnreadable(outcome));
    process.exitCode = EXIT_CODES.someFilesUnreadable;
  }
}
