// Commands import the library only when they run, so that each pays for no more start-up than it needs.
import { readFileSync } from "node:fs";
import { Command, CommanderError } from "commander";
import { ClusterError, DeviceError, InputError, messageOf, StoreUnavailable } from "../shared/errors.js";
import { addCancelCommand } from "./commands/cancel.js";
import { addCheckGpuCommand } from "./commands/check-gpu.js";
import { addConvertCommand } from "./commands/convert.js";
import { addDoctorCommand } from "./commands/doctor.js";
import { addExportCommand } from "./commands/export.js";
import { addInitCommand } from "./commands/init.js";
import { addInspectCommand } from "./commands/inspect.js";
import { addMendCommand } from "./commands/mend.js";
import { addModelsCommand } from "./commands/models.js";
import { addRunCommand } from "./commands/run.js";
import { addRunsCommand } from "./commands/runs.js";
import { addScheduleCommand } from "./commands/schedule.js";
import { addSimulateCommand } from "./commands/simulate.js";
import { addStatusCommand } from "./commands/status.js";
import { addStudyCommand } from "./commands/study.js";
import { addViewCommand } from "./commands/view.js";
import { addWorkerCommand } from "./commands/worker.js";
import { EXIT_CODES } from "./exit-codes.js";
import { handleClosedPipes, tell } from "./terminal.js";

const { version } = JSON.parse(readFileSync(new URL("../../package.json", import.meta.url), "utf8"));

const program = new Command("fitmill")
  .description("Fits one model to every spectrum or map pixel of a data set.")
  .version(version)
  .configureOutput({ outputError: (text) => tell(text.trimEnd()) })
  .exitOverride()
  .addHelpText("after", "\nExample:\n  fitmill run silicon.yaml maps/*.wdf --out results");

addRunCommand(program);
addViewCommand(program);
addMendCommand(program);
addExportCommand(program);
addInspectCommand(program);
addSimulateCommand(program);
addModelsCommand(program);
addInitCommand(program);
addConvertCommand(program);
addStudyCommand(program);
addDoctorCommand(program);
addCheckGpuCommand(program);
addWorkerCommand(program);
addRunsCommand(program);
addStatusCommand(program);
addCancelCommand(program);
addScheduleCommand(program);
handleClosedPipes();

program.parseAsync().catch((error) => {
  process.exitCode = reportFailure(error);
});

function reportFailure(error: unknown): number {
  // Commander has already said its piece, and it throws after --help and --version too.
  if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT_CODES.finished : EXIT_CODES.badInput;
  if (error instanceof InputError) {
    tell(`error: ${error.message}`);
    return EXIT_CODES.badInput;
  }
  // A refusal by the system, such as a full disk, explains itself. Anything else is our bug, and the stack helps.
  const isOutage = [ClusterError, DeviceError, StoreUnavailable].some((kind) => error instanceof kind);
  const isOurBug = error instanceof Error && !isOutage && !("syscall" in error);
  tell(`error: ${isOurBug ? error.stack : messageOf(error)}`);
  return EXIT_CODES.failed;
}
