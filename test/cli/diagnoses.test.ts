import { expect, test } from "vitest";
import { describeDiagnoses } from "../../cli/diagnoses.js";
import type { Summary } from "../../shared/protocol/run.js";

const described = (diagnoses: Summary["diagnoses"]) =>
  describeDiagnoses({ diagnoses } as Summary, { recipe: "it's $here.yaml", out: "-out" });

test("each diagnosis has its change, and the command can be pasted into a shell", () => {
  expect(
    described([
      {
        kind: "baseline_bias",
        message: "Too low.",
        change: { "prepare.baseline": null, "model.bg": { type: "linear" } },
      },
      { kind: "misfit", message: "A line is missing.", change: null },
    ]),
  ).toEqual([
    "2 reasons to doubt these numbers:",
    "  baseline_bias: Too low.",
    "    change  remove prepare.baseline",
    "    change  model.bg: {type: linear}",
    "  misfit: A line is missing.",
    "To change the recipe so: fitmill mend ./-out 'it'\\''s $here.yaml' --write",
  ]);
});

test("no command is offered without a change, and nothing is said without a diagnosis", () => {
  expect(described([{ kind: "misfit", message: "Odd.", change: null }]).join()).not.toContain("mend");
  expect([described([]), described(undefined)]).toEqual([[], []]);
});
