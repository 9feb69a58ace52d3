import { spawnSync } from "node:child_process";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { table } from "../cli/layout.js";
import { median } from "../shared/numerics/robust.js";
import { generatePeaks5, PEAKS5_X, peaks5Recipe } from "./peaks5.js";
import { projectPath } from "./project-path.js";

const REPEATS = 9;
/** Node.js does not give a child's processor time, and bash does, to the millisecond. */
const TIMED = 'TIMEFORMAT="%R %U %S"; time "$@" >/dev/null';

/** `fitmill run` on one peaks5 spectrum in a text file, against Node.js doing nothing. */
export function startup(scratch: string): void {
  const [recipe, data, out] = ["recipe.json", "spectrum.txt", "results"].map((name) => join(scratch, name));
  const { y } = generatePeaks5(1).batch;
  writeFileSync(recipe, JSON.stringify(peaks5Recipe()));
  writeFileSync(data, Array.from(PEAKS5_X, (x, point) => `${x} ${y[point].toFixed(3)}\n`).join(""));
  const run = [projectPath("dist/cli/main.js"), "run", recipe, data, "--out", out];

  // Node.js reads these certificates whenever it starts, which flatters the ratio.
  const { NODE_EXTRA_CA_CERTS, ...plain } = process.env;
  const settings = new Map<string, NodeJS.ProcessEnv>([["plain", plain]]);
  if (NODE_EXTRA_CA_CERTS) settings.set("with NODE_EXTRA_CA_CERTS", process.env);
  const rows = [["Node.js", "milliseconds", "node -e 0", "fitmill run", "ratio"]];
  // The first run fills the caches.
  milliseconds(run, plain);
  for (const [name, env] of settings) {
    const pairs = Array.from({ length: REPEATS }, () => {
      rmSync(out, { recursive: true });
      return [milliseconds(["-e", "0"], env), milliseconds(run, env)];
    });
    for (const clock of ["wall", "processor"] as const) {
      const [idle, fitting] = [0, 1].map((which) => median(pairs.map((pair) => pair[which][clock])));
      rows.push([name, clock, idle.toFixed(0), fitting.toFixed(0), (fitting / idle).toFixed(1)]);
    }
  }
  console.log(table(rows, 2));
}

function milliseconds(words: string[], env: NodeJS.ProcessEnv): { wall: number; processor: number } {
  const { status, stderr } = spawnSync("bash", ["-c", TIMED, "bash", process.execPath, ...words], {
    env: { ...env, LC_NUMERIC: "C" },
    encoding: "utf8",
  });
  if (status !== 0) throw new Error(`node ${words.join(" ")} failed: ${stderr}`);
  const [wall, user, system] = stderr.trim().split(/\s/).slice(-3).map(Number);
  return { wall: 1000 * wall, processor: 1000 * (user + system) };
}
