import type { Command } from "commander";
import type { Mended } from "../../library/mend.js";
import { describeChange } from "../../shared/recipe/change-text.js";
import { print, tell, writeOut } from "../terminal.js";

export function addMendCommand(program: Command): void {
  program
    .command("mend")
    .description("make the changes that a run's diagnoses ask for in its recipe, and print that")
    .argument("<out>", "the --out of a finished run")
    .argument("<recipe>", "the recipe that was run")
    .option("--write", "replace the recipe's file instead of printing it")
    .addHelpText(
      "after",
      `
Examples:
  fitmill mend results silicon.yaml > mended.yaml
  fitmill mend results silicon.yaml --write`,
    )
    .action(async (out: string, recipe: string, { write = false }: { write?: boolean }) => {
      const mended = await (await import("../../library/mend.js")).mend(out, recipe, { write });
      // A file gets the recipe's own bytes; only a terminal has its control characters spelled out.
      if (!write && process.stdout.isTTY) print(mended.text.replaceAll("\r\n", "\n").trimEnd());
      else if (!write) writeOut(mended.text);
      tell(describeMending(mended, write ? recipe : undefined));
    });
}

function describeMending({ isChanged, change, diagnoses }: Mended, written?: string): string {
  if (!diagnoses) return "Nothing to change: this run was stored without diagnoses. Run it again to get them.";
  if (diagnoses.length === 0) return "Nothing to change: the run has no diagnoses.";
  const changes = describeChange(change).map((line) => `  ${line}`);
  const unmended = diagnoses.filter((one) => !one.change).map(({ kind }) => `No change is known that mends ${kind}.`);
  if (changes.length === 0) return ["Nothing to change.", ...unmended].join("\n");
  if (!isChanged) return ["Nothing to change: the recipe already has", ...changes, ...unmended].join("\n");
  return [written ? `Changed ${written}; run it again for new results:` : "Changed:", ...changes, ...unmended].join(
    "\n",
  );
}
