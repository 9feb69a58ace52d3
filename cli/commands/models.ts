import { type Command, Option } from "commander";
import type { models } from "../../library/models.js";
import { InputError } from "../../shared/errors.js";
import { table } from "../layout.js";
import { precisionOption } from "../options.js";
import { print } from "../terminal.js";

type Model = ReturnType<typeof models>[number];

export function addModelsCommand(program: Command): void {
  program
    .command("models")
    .description("list the built-in models, or describe one")
    .argument("[name]", "a model to describe")
    .addOption(new Option("--source <language>", "print the model's generated kernel").choices(["c", "opencl"]))
    .addOption(precisionOption())
    .addHelpText("after", "\nExamples:\n  fitmill models pseudovoigt\n  fitmill models pseudovoigt --source opencl")
    .action(modelsCommand);
}

async function modelsCommand(
  name: string | undefined,
  flags: { source?: "c" | "opencl"; precision?: "double" | "single" },
): Promise<void> {
  const all = (await import("../../library/models.js")).models();
  if (name === undefined) {
    if (flags.source)
      throw new InputError("name the model whose source to print, as in: fitmill models gaussian --source c");
    print(table(all.map((model) => [model.name, model.summary])));
    return;
  }
  const model = all.find((candidate) => candidate.name === name);
  if (!model) {
    const { suggestName } = await import("../../shared/suggestion.js");
    const names = all.map((candidate) => candidate.name);
    throw new InputError(`there is no model named "${name}".${suggestName(name, names)}`);
  }
  if (!flags.source) print(describe(model));
  else print((await import("../../library/kernel-source.js")).kernelSource(name, flags.source, flags.precision));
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
