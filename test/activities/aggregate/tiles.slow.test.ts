import { readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { seededRandom } from "../../../shared/numerics/random.js";
import type { Progress } from "../../../shared/protocol/run.js";
import { recipeSchema } from "../../../shared/recipe/recipe.js";
import { planStudy } from "../../../shared/recipe/study.js";
import { FAULTS, lorentzian, mapText, plantedMap } from "../../analysis/planted-map.js";
import { columnsOf, npy, PEAK, peakValue, project } from "../fixtures.js";
import { type Meddler, outputsIn, runHere } from "./fixtures.js";

const SILICON = recipeSchema.parse({
  model: { si: { type: "lorentzian", x0: 520, fwhm: 5 }, bg: { type: "constant" } },
});
const STEPS = ["reviewTile", "mergeReviews", "writeTile", "mergeShares", "finishOutputs"];

/** Equal but for the rounding of sums. */
function nearly(expected: unknown): unknown {
  if (typeof expected === "number") return expect.closeTo(expected, 9 - Math.log10(1 + Math.abs(expected)));
  if (Array.isArray(expected)) return expected.map(nearly);
  if (expected === null || typeof expected !== "object") return expected;
  return Object.fromEntries(Object.entries(expected).map(([key, value]) => [key, nearly(value)]));
}

/** A map of three tiles and a series of two, between single spectra that are pooled across them. */
function mixedRun() {
  const scratch = project();
  const xs = Array.from({ length: 60 }, (_, point) => point);
  const spectrum = (row: number) => xs.map((point) => peakValue(row, point) + (row === 210 && point === 50 ? 400 : 0));
  scratch.write(
    "data/b.txt",
    mapText(xs, 24, (column, line) => spectrum(24 * line + column)),
  );
  scratch.write("data/d.npy", npy(300, 60, peakValue));
  for (const name of ["a", "c", "e"]) scratch.write(`data/${name}.npy`, npy(4, 60, peakValue));
  return {
    ...scratch,
    tiled: (changes = {}) => scratch.request({ recipe: PEAK, tileRows: 200, threads: 1, ...changes }),
  };
}

test("tiles give the rows, the summary and the report of one tile, if their margins hold the whole group", async () => {
  const { out, tiled } = mixedRun();
  // The series is judged in two tiles, so only the map's tests can agree.
  const recipe = { ...PEAK, outliers: { tests: ["fit"], regions: false } };
  const whole = await runHere(tiled({ recipe, tileRows: undefined }));
  const rows = await columnsOf(out);
  const progress: Progress[] = [];
  const cut = await runHere(tiled({ recipe, onProgress: (each: Progress) => progress.push(each) }));

  expect(whole.summary.outliers).toBeGreaterThan(0);
  expect(await columnsOf(out)).toEqual(rows);
  expect(cut.summary).toEqual(nearly(whole.summary));
  expect(cut.report.groups).toEqual(whole.report.groups);
  expect(cut.report.outliers).toEqual(whole.report.outliers);
  const done = progress.filter(({ stage }) => stage === "aggregate").map((each) => each.done);
  expect(done).toEqual(done.toSorted((a, b) => a - b));
  expect(new Set(done).size).toBe(1 + 2 * 8);
  expect(done.slice(-2)).toEqual([888, 888]);
  expect(readdirSync(join(out, "fitmill-work/tiles"))).toEqual([]);
});

test("the outputs are the same bytes for any threads and chunks, and if tasks are repeated or done in one step", async () => {
  const { out, tiled, run } = mixedRun();
  const { digest } = await runHere(tiled());
  const twice: Meddler = async (name, _input, call) => {
    if (STEPS.includes(name)) await call();
    return call();
  };
  expect((await runHere(tiled(), twice)).digest).toBe(digest);
  // As a workflow of the first release calls it.
  const inOneStep: Meddler = (name, input, call) => call(name === "aggregate" ? input.slice(0, 3) : input);
  expect((await runHere(tiled(), inOneStep)).digest).toBe(digest);
  rmSync(out, { recursive: true });
  await run(tiled({ threads: 3, chunkSize: 37 }));
  expect(outputsIn(out).digest).toBe(digest);
});

test("a run that ends in any stage of aggregation resumes from its finished tiles", async () => {
  const { tiled } = mixedRun();
  const { digest, stored } = await runHere(tiled());
  const countOf = (all: typeof stored, name: string) => all.filter(({ step }) => step === name).length;
  for (const [stage, last] of STEPS.entries()) {
    const ending: Meddler = async (name, input, call) => {
      if (name === last && input[1] !== 0) throw new Error("ended");
      return call();
    };
    await expect(runHere(tiled(), ending)).rejects.toThrow("ended");
    const resumed = await runHere(tiled());
    expect(resumed.digest, last).toBe(digest);
    for (const pass of ["reviewTile", "writeTile"]) {
      const [again, all] = [countOf(resumed.stored, pass), countOf(stored, pass)];
      if (stage > STEPS.indexOf(pass)) expect(again, last).toBe(0);
      else if (last === pass) expect(again, last).toBeLessThan(all);
    }
  }
});

describe.each<[string, (file: string) => void]>([
  ["lost", (file) => rmSync(file)],
  ["torn", (file) => truncateSync(file, statSync(file).size >> 1)],
  [
    "changed",
    (file) =>
      writeFileSync(
        file,
        readFileSync(file).map((byte, at) => (at % 4096 === 100 ? byte ^ 1 : byte)),
      ),
  ],
])("partial results that are %s", (_, damage) => {
  test("are made again, whichever stage needs them", async () => {
    const { out, tiled } = mixedRun();
    const { digest } = await runHere(tiled());
    const shelf = join(out, "fitmill-work/tiles");
    for (const first of STEPS.slice(1)) {
      const notices: string[] = [];
      let isDamaged = false;
      const damaging: Meddler = (name, _input, call) => {
        if (name === first && !isDamaged) for (const file of readdirSync(shelf)) damage(join(shelf, file));
        isDamaged ||= name === first;
        return call();
      };
      const again = await runHere(tiled({ onNotice: (notice: string) => notices.push(notice) }), damaging);
      expect(again.digest, first).toBe(digest);
      expect(notices, first).toContainEqual(expect.stringContaining("being made again"));
    }
  });
});

test("a torn stretch of rows, or damaged buckets, are noticed when all else is whole", async () => {
  const { out, tiled } = mixedRun();
  const { digest } = await runHere(tiled());
  const shelf = join(out, "fitmill-work/tiles");
  const isPageOrArrow = (bytes: Buffer) => bytes[0] === 0x7b || bytes.readInt32LE(0) === -1;
  for (const [first, areRows] of [
    ["finishOutputs", true],
    ["mergeShares", false],
  ] as const) {
    let rounds = 0;
    const damaging: Meddler = (name, input, call) => {
      if (name === "aggregate") rounds++;
      for (const file of name === first && rounds === 1 && input[1] !== 1 ? readdirSync(shelf) : []) {
        const bytes = readFileSync(join(shelf, file));
        if (isPageOrArrow(bytes) || bytes.includes("converged") !== areRows) continue;
        writeFileSync(join(shelf, file), areRows ? bytes.subarray(1) : bytes.fill(0, 24, 32));
      }
      return call();
    };
    expect((await runHere(tiled(), damaging)).digest).toBe(digest);
    expect(rounds).toBe(2);
  }
});

test("a study in tiles has the ranking and the recoveries of one tile", async () => {
  const { request } = project();
  const recipe = recipeSchema.parse({
    model: PEAK.model,
    study: {
      variants: { gaussian: {}, lorentzian: { "model.peak.type": "lorentzian" } },
      simulate: { x: { from: 0, to: 59, points: 60 }, truth: { "peak.ampli": [60, 80, 100] }, noise: 2, repeats: 40 },
    },
  });
  const studied = async (tileRows?: number) =>
    (await runHere(request({ recipe, study: planStudy(recipe, () => {}), inputs: [], tileRows }))).summary.study
      ?.variants ?? [];
  const essentials = (variants: Awaited<ReturnType<typeof studied>>) =>
    variants.map(({ ranking, simulated, parameters }) => ({ ranking, simulated, parameters }));
  const whole = essentials(await studied());
  expect(whole[0]).toMatchObject({ ranking: { rank: 1, spectra: 120 }, simulated: { length: 3 } });
  for (const tileRows of [30, 90]) expect(essentials(await studied(tileRows))).toEqual(nearly(whole));
});

test.each([{ seed: 9001 }, { seed: 9003, texture: 0.1 }])(
  "planted faults are found in tiles of ten lines, and little else: %o",
  async (options) => {
    const { write, request, out } = project();
    const { text, planted } = plantedMap({ ...options, faults: true });
    write("data/map.txt", text);
    const { summary } = await runHere(request({ recipe: SILICON, tileRows: 1000 }));
    const { outlier } = await columnsOf(out);
    const found = (rows: number[]) => rows.filter((row) => outlier[row] === "true").length;
    for (const kind of FAULTS) {
      const rows = [...planted.keys()].filter((row) => planted.get(row) === kind);
      expect(found(rows) / rows.length, kind).toBeGreaterThanOrEqual(0.95);
    }
    const onEdges = [...planted.keys()].filter((row) => (row + 100) % 1000 < 200);
    expect(onEdges.length).toBeGreaterThan(4);
    expect(found(onEdges)).toBe(onEdges.length);
    expect(summary.outliers - found([...planted.keys()])).toBeLessThan(0.002 * 9950);
    expect(summary.regions).toEqual([]);
  },
);

test("a region on the edge between two tiles is found once, and whole", async () => {
  const { write, request, out } = project();
  const random = seededRandom(4);
  const xs = Array.from({ length: 41 }, (_, i) => 500 + i);
  // The edges are before the lines 20 and 40.
  const patches = [
    { left: 5, top: 18, width: 4, height: 4 },
    { left: 30, top: 19, width: 3, height: 2 },
    { left: 45, top: 33, width: 2, height: 14 },
    { left: 15, top: 40, width: 3, height: 3 },
  ];
  const regionAt = (column: number, line: number) =>
    1 +
    patches.findIndex(
      ({ left, top, width, height }) => column >= left && column < left + width && line >= top && line < top + height,
    );
  write(
    "data/map.txt",
    mapText(xs, 60, (column, line) =>
      xs.map((x) => 50 + lorentzian(x, 1000, regionAt(column, line) ? 520.5 : 520, 5) + 10 * random.normal()),
    ),
  );
  const { summary, report } = await runHere(request({ recipe: SILICON, tileRows: 1200 }));
  const { region } = await columnsOf(out);
  expect(region.map((number) => number || 0)).toEqual(region.map((_, row) => regionAt(row % 60, Math.floor(row / 60))));
  expect(summary.regions?.map(({ spectra }) => spectra)).toEqual([16, 6, 28, 9]);
  expect(report.groups[0].panel?.regions.map(({ edges }) => edges.length)).toEqual([16, 10, 32, 12]);
});
