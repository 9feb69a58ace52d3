// Usage: npm run bench [-- NAME...]
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import { suggestName } from "../shared/recipe/suggestion.js";
import { againstCdsaxs } from "./against-cdsaxs.js";
import { againstFitspy } from "./against-fitspy.js";
import { againstPeers } from "./against-peers.js";
import { againstSasmodels } from "./against-sasmodels.js";
import { manyChunks, onCluster } from "./cluster.js";
import { coverage } from "./coverage.js";
import { diagnoses } from "./diagnoses.js";
import { onOpenCl } from "./opencl.js";
import { projectPath } from "./project-path.js";
import { RECIPE_WORKLOADS } from "./recipe-workloads.js";
import { everyRecipe, oneRecipe } from "./recipes.js";
import { registers } from "./registers.js";
import { scaling } from "./scaling.js";
import { soak } from "./soak.js";
import { fromNoStarts } from "./starts.js";
import { startup } from "./startup.js";
import { wholeProcess } from "./whole-process.js";

/** Each gets a folder that is deleted afterwards. */
const BENCHMARKS = new Map<string, (scratch: string) => void | Promise<void>>([
  ["peaks5", (scratch) => againstPeers(scratch, "peaks5")],
  ["small", (scratch) => againstPeers(scratch, "small")],
  ["large", (scratch) => againstPeers(scratch, "large")],
  ["cluster", onCluster],
  ["chunks", manyChunks],
  ["cdsaxs", againstCdsaxs],
  ["coverage", coverage],
  ["diagnoses", diagnoses],
  ["fitspy", againstFitspy],
  ["recipes", everyRecipe],
  ["sasmodels", againstSasmodels],
  ["soak", (scratch) => soak(scratch)],
  ["starts", (scratch) => fromNoStarts(scratch)],
  ["opencl", onOpenCl],
  ["registers", registers],
  ["startup", startup],
  ["scale", (scratch) => wholeProcess(scratch, { withMillion: true })],
  ["scaling", scaling],
  ["threads", (scratch) => wholeProcess(scratch, { withMillion: false })],
]);
for (const name of Object.keys(RECIPE_WORKLOADS))
  BENCHMARKS.set(`recipes:${name}`, (scratch) => oneRecipe(scratch, name));
// The others take minutes or write gigabytes, so they run only when named.
const DEFAULT_NAMES = ["peaks5", "opencl"];

const names = process.argv.length > 2 ? process.argv.slice(2) : DEFAULT_NAMES;
const unknown = names.find((name) => !BENCHMARKS.has(name));
if (unknown !== undefined) {
  console.error(`There is no benchmark named "${unknown}".${suggestName(unknown, [...BENCHMARKS.keys()])}`);
  process.exit(2);
}

// Under out/, because the system's temporary folder is often held in memory.
mkdirSync(projectPath("out"), { recursive: true });
const scratch = mkdtempSync(projectPath("out/bench-"));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));
process.on("SIGINT", () => process.exit(130));

console.log(`${cpus()[0]?.model}, ${availableParallelism()} cores, Node.js ${process.versions.node}`);
for (const name of names) {
  console.log(`\n${name}\n`);
  await BENCHMARKS.get(name)?.(scratch);
}
