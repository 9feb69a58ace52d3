import { type Command, Option } from "commander";
import type { ModelDescription } from "../../models/descriptions.js";
import { InputError } from "../../shared/errors.js";
import { table } from "../layout.js";
import { precisionOption } from "../options.js";
import { print } from "../terminal.js";

export function addModelsCommand(program: Command): void {
  program
    .command("models")
    .description("list the built-in models and those on FITMILL_MODEL_PATH, or describe one")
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
  const { describeModel, listModels } = await import("../../models/descriptions.js");
  if (name === undefined) {
    if (flags.source)
      throw new InputError("name the model whose source to print, as in: fitmill models gaussian --source c");
    print(table(listModels()));
    return;
  }
  const model = describeModel(name);
  if (!model) {
    const { suggestName } = await import("../../shared/recipe/suggestion.js");
    const names = listModels().map(([known]) => known);
    throw new InputError(`there is no model named "${name}".${suggestName(name, names)}`);
  }
  if (!flags.source) print(describe(model));
  else print((await import("../../library/kernel-source.js")).kernelSource(name, flags.source, flags.precision));
}

function describe({ name, summary, formula, parameters, derived, notes }: ModelDescription): string {
  const rows = parameters.map((row) => [
    row.name,
    row.unit,
    `${row.default ?? ""}`,
    `${row.min ?? ""}`,
    `${row.max ?? ""}`,
    row.meaning,
  ]);
  const sections = [
    `${name}: ${summary}`,
    formula.trim().replace(/^(?=.)/gm, "  "),
    table([["parameter", "unit", "default", "min", "max", "meaning"], ...rows]),
  ];
  if (derived.length > 0)
    sections.push(table([["also reported", "meaning"], ...derived.map((one) => [one.name, one.meaning])]));
  return [...sections, notes.join("\n")].filter(Boolean).join("\n\n");
}
