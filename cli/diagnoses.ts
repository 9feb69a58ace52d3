import type { Summary } from "../shared/protocol/run.js";
import { describeChange } from "../shared/recipe/change-text.js";
import { counted } from "./layout.js";

/** The run's arguments, as they were typed. */
export interface RunPaths {
  recipe: string;
  out: string;
}

/** Each diagnosis with its change, then the command that makes the changes. Empty if there are none. */
export function describeDiagnoses({ diagnoses = [] }: Summary, { recipe, out }: RunPaths): string[] {
  if (diagnoses.length === 0) return [];
  const lines = diagnoses.flatMap(({ kind, message, change }) => [
    `  ${kind}: ${message}`,
    ...describeChange(change ?? {}).map((line) => `    change  ${line}`),
  ]);
  const command = `fitmill mend ${shellWord(out)} ${shellWord(recipe)} --write`;
  return [
    `${counted(diagnoses.length, "reason")} to doubt these numbers:`,
    ...lines,
    ...(diagnoses.some(({ change }) => change) ? [`To change the recipe so: ${command}`] : []),
  ];
}

/** So that the command can be pasted, whatever the path holds. */
function shellWord(path: string): string {
  const word = path.startsWith("-") ? `./${path}` : path;
  return /^[\w./:@+,-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
