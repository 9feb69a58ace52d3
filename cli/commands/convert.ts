import type { Command } from "commander";
import { print } from "../terminal.js";

export function addConvertCommand(program: Command): void {
  program
    .command("convert")
    .description("write a fitspy model as a recipe")
    .argument("<model>", "a model.json saved by fitspy")
    .addHelpText("after", "\nExample:\n  fitmill convert model.json > recipe.yaml")
    .action(async (model: string) =>
      print((await (await import("../../library/convert.js")).convert(model)).trimEnd()),
    );
}
