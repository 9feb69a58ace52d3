import type { Command } from "commander";
import type { ColumnChoice } from "../../library/data-file.js";
import { addColumnOptions } from "../options.js";
import { print } from "../terminal.js";

export function addInitCommand(program: Command): void {
  const command = program
    .command("init")
    .description("build a model of a file's lines and background, and write it as a recipe")
    .argument("<file>", "a data file")
    .addHelpText("after", "\nExample:\n  fitmill init map.wdf > recipe.yaml");
  addColumnOptions(command).action(async (file: string, columns: ColumnChoice) => {
    print((await (await import("../../library/init.js")).init(file, columns)).trimEnd());
  });
}
