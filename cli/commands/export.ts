import type { Command } from "commander";
import { printCsv } from "../terminal.js";

export function addExportCommand(program: Command): void {
  program
    .command("export")
    .description("write a run's results as CSV, at full precision")
    .argument("<out>", "the folder that the run was given as --out")
    .addHelpText("after", "\nExample:\n  fitmill export results > results.csv")
    .action(async (out: string) => {
      const { exportCsv } = await import("../../library/export.js");
      await printCsv(exportCsv(out));
    });
}
