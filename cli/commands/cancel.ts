import type { Command } from "commander";
import { temporalOption } from "../options.js";
import { print } from "../terminal.js";

export function addCancelCommand(program: Command): void {
  program
    .command("cancel")
    .description("stop a cluster run, keeping what it has fitted")
    .argument("<run>", "the run's --out, or its id")
    .addOption(temporalOption())
    .addHelpText("after", "\nExample:\n  fitmill cancel s3://beamtime/silicon --temporal localhost:7233")
    .action(async (run: string, options: { temporal?: string }) => {
      const { cancel } = await import("../../library/cluster.js");
      print(
        (await cancel(run, options))
          ? "Cancelled. The command that began the run resumes it."
          : "That run has already ended.",
      );
    });
}
