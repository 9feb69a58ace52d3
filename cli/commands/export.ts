import { type Command, Option } from "commander";
import type { ExportOptions } from "../../library/export.js";
import { InputError } from "../../shared/errors.js";
import { printCsv, writeOut } from "../terminal.js";

type Flags = Omit<ExportOptions, "format"> & { format: NonNullable<ExportOptions["format"]> | "nexus" };

export function addExportCommand(program: Command): void {
  const formats = "the table; in fitspy's layout; one column of a map as a grid; every fitted curve; or an HDF5 file";
  program
    .command("export")
    .description("write a run's results to standard output, at full precision")
    .argument("<out>", "the --out of a finished run")
    .addOption(
      new Option("--format <name>", formats).choices(["csv", "fitspy", "grid", "curves", "nexus"]).default("csv"),
    )
    .option("--outliers", "only the rows that are outliers")
    .option("--column <name>", "for a grid: the column to lay out")
    .option("--source <name>", "for a grid: the map, if the run has several")
    .addHelpText(
      "after",
      `
Examples:
  fitmill export results > results.csv
  fitmill export results --outliers
  fitmill export results --format grid --column si_x0 > si_x0.csv
  fitmill export results --format nexus > results.nxs`,
    )
    .action(async (out: string, { format, ...options }: Flags) => {
      const { exportCsv, exportNexus } = await import("../../library/export.js");
      // exportCsv refuses --outliers with any other format than its own.
      if (format !== "nexus" || options.outliers)
        return printCsv(exportCsv(out, { format, ...options } as ExportOptions));
      if (process.stdout.isTTY)
        throw new InputError("A NeXus file is not text. Send it to a file, as in > results.nxs");
      writeOut(await exportNexus(out));
    });
}
