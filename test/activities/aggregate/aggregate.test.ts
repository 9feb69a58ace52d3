import { createHash } from "node:crypto";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test, vi } from "vitest";
import { createSteps } from "../../../activities/activities.js";
import { aggregate } from "../../../activities/aggregate/aggregate.js";
import { readResults } from "../../../activities/aggregate/read-results.js";
import { seededRandom } from "../../../shared/numerics/random.js";
import { recipeSchema } from "../../../shared/recipe/recipe.js";
import { ThreadMemory } from "../../../shared/storage/run/thread-memory.js";
import { newRun, Workspace } from "../../../shared/storage/run/workspace.js";
import { createStore } from "../../../shared/storage/stores/any-store.js";
import { localRunner } from "../../../workers/in-process.js";
import { specOf } from "../../../workers/request.js";
import { fitRun } from "../../../workflows/fit-run.js";
import { mapText } from "../../analysis/planted-map.js";

const SIDE = 12;
/** Rows of the map: a peak too far from its start to be found, one moved a little, and one of 10 standard errors. */
const [FAR, MOVED, WEAK] = [100, 30, 65];
const model = { si: { type: "gaussian", ampli: 300, x0: 510, fwhm: 4 }, bg: { type: "constant", c: 50 } };

const root = mkdtempSync(join(tmpdir(), "fitmill-test-"));
afterAll(() => rmSync(root, { recursive: true, force: true }));
const random = seededRandom(1);
const xs = Array.from({ length: 61 }, (_, i) => 490 + i);
const gaussian = (x: number, ampli: number, x0: number) => ampli * 2 ** -(((x - x0) / 2) ** 2);
mkdirSync(join(root, "data"));
writeFileSync(
  join(root, "data", "map.txt"),
  mapText(xs, SIDE, (column, line) => {
    const row = SIDE * line + column;
    const x0 = { [FAR]: 540, [MOVED]: 510.16 }[row] ?? 510;
    return xs.map((x) => 50 + gaussian(x, row === WEAK ? 35 : 300, x0) + 5 * random.normal());
  }),
);
// A file without coordinates, so that the stripes do not all have the same columns.
writeFileSync(
  join(root, "data", "single.txt"),
  xs.map((x) => `${x} ${50 + gaussian(x, 300, 510) + 5 * random.normal()}\n`).join(""),
);

/** Runs every step on this thread. All runs have one output folder, so only the first fits the spectra. */
async function run(outliers: object, stripes = 1) {
  const out = join(root, "out");
  const store = createStore({ stagingFolder: root });
  const steps = createSteps({ store, scratchFolder: root, checkpoint: () => {}, memory: new ThreadMemory() });
  const gatherParts = vi.spyOn(steps, "gatherParts");
  // The report needs the built page, so the summary is taken as it is handed over.
  const writeDescriptions = vi.spyOn(steps, "writeDescriptions").mockResolvedValue();
  const reference = newRun(out);
  const recipe = recipeSchema.parse({ model, outliers });
  const spec = specOf({ recipe, inputs: [{ path: "data", baseDir: root }], out, device: "js" }, 1);
  await new Workspace(store, reference).putSpec(spec);
  await fitRun(
    localRunner({ ...steps, aggregate: (...input) => aggregate(steps, stripes, ...input, 10) }, 1, {}),
    reference,
  );
  expect(gatherParts).toHaveBeenCalledTimes(stripes);

  const results = readFileSync(join(out, "results.parquet"));
  const [[, , { summary }]] = writeDescriptions.mock.calls;
  const columns = new Map<string, unknown[]>();
  for await (const rows of readResults(out)) for (const [name, values] of rows) columns.set(name, [...values]);
  return {
    digest: createHash("sha256").update(results).update(JSON.stringify(summary)).digest("hex"),
    summary,
    column: (name: string) => columns.get(name) ?? [],
    rowsWith: (name: string) => (columns.get(name) ?? []).flatMap((value, row) => (value ? row : [])),
  };
}

test("results and summary are the same bytes for any number of stripes, with rescued rows and outliers", async () => {
  const { digest, summary, column, rowsWith } = await run({});
  expect(summary.rescued).toBe(1);
  expect(column("rescued")).toEqual(column("index").map((_, row) => String(row === FAR)));
  expect(column("outlier")).toEqual(column("outlier_score").map((score) => String(Number(score) > 0)));
  expect(column("si_x0")[FAR]).toBeCloseTo(540, 0);
  expect(rowsWith("outlier_score")).toEqual(expect.arrayContaining([FAR, WEAK]));
  for (const stripes of [2, 7]) expect((await run({}, stripes)).digest).toBe(digest);
});

test("outliers.false_discovery_rate sets the threshold", async () => {
  const [lax, strict] = [await run({ false_discovery_rate: 0.2 }), await run({ false_discovery_rate: 1e-12 })];
  expect(lax.rowsWith("outlier_score")).toContain(MOVED);
  expect(strict.rowsWith("outlier_score")).toEqual([WEAK, FAR]);
  expect(strict.summary.outlier_threshold).toBeGreaterThan(7);
});

test("outliers.detection says which peaks are named as not detected and left out of the statistics", async () => {
  expect((await run({})).rowsWith("not_detected")).toEqual([]);
  const { rowsWith, summary } = await run({ detection: 20 });
  expect(rowsWith("not_detected")).toEqual([WEAK]);
  expect(summary).toMatchObject({ not_detected: { si: 1 }, parameters: { si_x0: { count: SIDE * SIDE } } });
});

test("outliers.parameters limits the tests to those columns", async () => {
  const { rowsWith } = await run({ parameters: ["si_ampli"], false_discovery_rate: 1e-4 });
  expect(rowsWith("outlier_score")).toEqual([WEAK]);
});
