import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { refuseTooManyRows } from "../../../activities/read/list-chunks.js";
import { seededRandom } from "../../../shared/numerics/random.js";
import { recipeSchema } from "../../../shared/recipe/recipe.js";
import { mapText } from "../../analysis/planted-map.js";
import { columnsOf } from "../fixtures.js";
import { runHere } from "./fixtures.js";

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
// A file without coordinates, so that the tiles do not all have the same columns.
writeFileSync(
  join(root, "data", "single.txt"),
  xs.map((x) => `${x} ${50 + gaussian(x, 300, 510) + 5 * random.normal()}\n`).join(""),
);

/** All runs have one output folder, so only the first fits the spectra. */
async function run(outliers: object, tileRows?: number) {
  const out = join(root, "out");
  const recipe = recipeSchema.parse({ model, outliers });
  const { summary, stored } = await runHere({
    recipe,
    inputs: [{ path: "data", baseDir: root }],
    out,
    device: "js",
    tileRows,
  });
  const columns = await columnsOf(out);
  return {
    summary,
    stored,
    column: (name: string) => columns[name],
    rowsWith: (name: string) => columns[name].flatMap((value, row) => (value ? row : [])),
  };
}

test.each([undefined, 50])(
  "with tiles of %s rows, a lost peak is rescued and outliers are marked",
  async (tileRows) => {
    const { summary, column, rowsWith } = await run({}, tileRows);
    expect(summary.rescued).toBe(1);
    expect(column("rescued")).toEqual(column("index").map((_, row) => String(row === FAR)));
    expect(column("outlier")).toEqual(column("outlier_score").map((score) => String(Number(score) > 0)));
    expect(column("si_x0")[FAR]).toBeCloseTo(540, 0);
    expect(rowsWith("outlier_score")).toEqual(expect.arrayContaining([FAR, WEAK]));
  },
);

test("a run of one tile is aggregated in one step, which stores no partial result", async () => {
  const { stored } = await run({});
  const names = stored.filter(({ step }) => step === "aggregate").map(({ location }) => location.split(/[/-]/).at(-1));
  // The first is the list of rescues.
  expect(names).toEqual(["0.json", "results.parquet", "summary.json", "report.html", "manifest.json"]);
});

test("a run of more than 10⁹ rows is refused", () => {
  refuseTooManyRows(1e9);
  expect(() => refuseTooManyRows(1e9 + 1)).toThrow("1,000,000,001 rows, and a run can have at most 1,000,000,000");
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
