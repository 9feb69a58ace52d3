import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";

const cwd = fileURLToPath(new URL("..", import.meta.url));
const run = (program: string, words: string[]) => execFileSync(program, words, { cwd, encoding: "utf8" }).trim();

/** What the tests' own Python prints. It is installed on first use. */
export function python(...words: string[]): string {
  return run(run(process.execPath, ["scripts/python-tools.js", "test/requirements.txt"]), words);
}

export function sasmodelsFolder(): string {
  return python("-c", "import sasmodels.models as m; print(m.__path__[0])");
}
