import type { Command } from "commander";
import type { Inspection } from "../../formats/inspect.js";
import type { ColumnChoice } from "../../library/data-file.js";
import { grouped, rounded, table } from "../layout.js";
import { addColumnOptions } from "../options.js";
import { print } from "../terminal.js";

export function addInspectCommand(program: Command): void {
  const command = program
    .command("inspect")
    .description("say what a data file holds")
    .argument("<file>", "a data file")
    .option("--json", "write JSON, at full precision");
  addColumnOptions(command)
    .addHelpText("after", "\nExample:\n  fitmill inspect map.wdf --json")
    .action(async (file: string, { json, ...columns }: ColumnChoice & { json?: boolean }) => {
      const { inspect } = await import("../../library/inspect.js");
      const found = await inspect(file, columns);
      print(json ? JSON.stringify(found, null, 2) : describe(found));
    });
}

function describe(found: Inspection): string {
  const rows = [
    ["format", found.format],
    ["spectra", grouped(found.spectra)],
    ["points", grouped(found.points)],
    [found.axes[0] ?? "x", `${rounded(found.x_min)} to ${rounded(found.x_max)} ${found.x_unit ?? ""}`],
    ["other axes", found.axes.slice(1).join(", ")],
    ["map", found.map_shape?.join(" × ") ?? ""],
    ["per spectrum", found.variables.join(", ")],
    ["sigma", found.has_sigma ? "yes" : "no"],
    ["slit", found.slit ? `length ${rounded(found.slit.length)}, width ${rounded(found.slit.width)}` : ""],
    ["sum of y", rounded(found.y_sum)],
    ["missing values", grouped(found.missing)],
  ];
  return [table(rows.filter(([, value]) => value !== "")), ...found.notes].join("\n");
}
