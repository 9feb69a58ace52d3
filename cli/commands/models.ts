import type { Command } from "commander";
import type { models } from "../../library/models.js";
import { InputError } from "../../shared/errors.js";
import { table } from "../layout.js";
import { print } from "../terminal.js";

type Model = ReturnType<typeof models>[number];

export function addModelsCommand(program: Command): void {
  program
    .command("models")
    .description("list the built-in models, or describe one")
    .argument("[name]", "a model to describe")
    .addHelpText("after", "\nExample:\n  fitmill models pseudovoigt")
    .action(modelsCommand);
}

async function modelsCommand(name: string | undefined): Promise<void> {
  const all = (await import("../../library/models.js")).models();
  if (name === undefined) {
    print(table(all.map((model) => [model.name, model.summary])));
    return;
  }
  const model = all.find((candidate) => candidate.name === name);
  if (!model) {
    const { suggestName } = await import("../../shared/suggestion.js");
    const names = all.map((candidate) => candidate.name);
    throw new InputError(`there is no model named "${name}".${suggestName(name, names)}`);
  }
  print(describe(model));
}

function describe({ name, summary, formula, parameters, derived }: Model): string {
  const parameterRows = parameters.map(({ name, unit, min, max, meaning }) => [
    name,
    unit,
    `${min ?? ""}`,
    `${max ?? ""}`,
    meaning,
  ]);
  const sections = [
    `${name}: ${summary}`,
    formula.trim().replace(/^\s*/gm, "  "),
    table([["parameter", "unit", "min", "max", "meaning"], ...parameterRows]),
  ];
  if (derived.length > 0)
    sections.push(table([["also reported", "meaning"], ...derived.map((one) => [one.name, one.meaning])]));
  return sections.join("\n\n");
}
