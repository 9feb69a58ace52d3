import type { Command } from "commander";
import { describeStudy } from "../study-summary.js";
import { addRunFlags, type RunFlags, runWithProgress } from "./run.js";

export function addStudyCommand(program: Command): void {
  addRunFlags(program.command("study").description("fit and compare the variants in a recipe's study section"))
    .addHelpText("after", "\nExample:\n  fitmill study one-peak-or-two.yaml maps/*.wdf --out comparison")
    .action((recipe: string, data: string[], flags: RunFlags) =>
      runWithProgress(
        data,
        flags,
        async (options) => (await import("../../library/study.js")).study(recipe, options),
        (outcome) => describeStudy(outcome, { recipe, out: flags.out }),
      ),
    );
}
