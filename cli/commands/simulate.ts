import type { Command } from "commander";
import { csvHeader, csvRows } from "../../library/csv.js";
import type { Device } from "../../shared/protocol/run.js";
import { deviceOption, xOption } from "../options.js";
import { printCsv, tell } from "../terminal.js";

export function addSimulateCommand(program: Command): void {
  program
    .command("simulate")
    .description("write the model at its starting values as CSV")
    .argument("<recipe>", "a YAML or JSON file")
    .requiredOption("--at <file>", "a data file, or a CSV of coordinates alone")
    .addOption(xOption())
    .addOption(deviceOption())
    .addHelpText("after", "\nExample:\n  fitmill simulate silicon.yaml --at map.wdf > curve.csv")
    .action(async (recipe: string, flags: { at: string; x?: string | number; device: Device }) => {
      const { simulate } = await import("../../library/simulate.js");
      const columns = new Map(Object.entries(await simulate(recipe, { ...flags, onNotice: tell })));
      await printCsv([csvHeader(columns), ...csvRows(columns)]);
    });
}
