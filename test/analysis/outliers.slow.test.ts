import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { seededRandom } from "../../shared/numerics/random.js";
import { recipeSchema } from "../../shared/recipe/recipe.js";
import { columnsOf, project } from "../activities/fixtures.js";
import { parseCsv } from "../cli/sandbox.js";
import { hasReferenceData, referenceData } from "../reference-data.js";
import { FAULTS, lorentzian, type MapOptions, mapText, plantedMap } from "./planted-map.js";

const SILICON = { model: { si: { type: "lorentzian", x0: 520, fwhm: 5 }, bg: { type: "constant" } } };

async function fitted(text: string, recipe: object = SILICON, changes: object = {}) {
  const scratch = project();
  scratch.write("data/map.txt", text);
  const run = (content: object) => scratch.run({ recipe: recipeSchema.parse(content), ...changes });
  const outcome = await run(recipe);
  const columns = await columnsOf(scratch.out);
  return { ...outcome, columns, flagged: flaggedIn(columns), run, out: scratch.out };
}

function flaggedIn({ outlier }: Awaited<ReturnType<typeof columnsOf>>): number[] {
  return [...outlier.keys()].filter((row) => outlier[row] === "true");
}

describe.each<Omit<MapOptions, "faults">>([{ seed: 9001 }, { seed: 9002, shot: true }, { seed: 9003, texture: 0.1 }])(
  "a map with a gradient and two phases, %o",
  (options) => {
    test("has its planted faults flagged, and little else", async () => {
      const { text, planted } = plantedMap({ ...options, faults: true });
      const { flagged, columns, summary } = await fitted(text);
      expect(summary.regions).toEqual([]);
      for (const kind of FAULTS) {
        const rows = [...planted.keys()].filter((row) => planted.get(row) === kind);
        expect(rows.filter((row) => flagged.includes(row)).length / rows.length, kind).toBeGreaterThanOrEqual(0.95);
      }
      expect(flagged.filter((row) => !planted.has(row)).length).toBeLessThan(0.002 * 9950);
      const words = { spike: /spike/, dead: /dead/, "extra peak": /bump/, "moved peak": /si_x0/ };
      for (const [row, kind] of planted)
        if (flagged.includes(row)) expect(columns.outlier_reasons[row]).toMatch(words[kind]);
    });

    test("has almost none flagged when there is no fault", async () => {
      const { flagged, summary } = await fitted(plantedMap({ ...options, faults: false }).text);
      expect(flagged.length).toBeLessThan(10);
      expect(summary.regions).toEqual([]);
    });
  },
);

test("a changed outlier setting refits nothing", async () => {
  const { text, planted } = plantedMap({ seed: 1, faults: true, side: 40 });
  const { run, flagged } = await fitted(text);
  expect(flagged).toEqual(expect.arrayContaining([...planted.keys()]));
  const again = await run({ ...SILICON, outliers: { tests: [] } });
  expect(again).toMatchObject({ fitted: 0, reused: 40 * 40, summary: { outliers: 0 } });
});

test("statistics are given with and without outliers, and weighted", async () => {
  const { summary, columns } = await fitted(plantedMap({ seed: 2, faults: true, side: 40 }).text);
  const rows = [...columns.status.keys()].filter((row) => columns.status[row] === "converged");
  const usual = rows.filter((row) => columns.outlier[row] === "false");
  const sum = (of: number[], term: (x0: number, error: number) => number) =>
    of.reduce((total, row) => total + term(columns.si_x0[row] as number, columns.si_x0_err[row] as number), 0);
  expect(summary.without_outliers.parameters.si_x0.mean).toBeCloseTo(sum(usual, (x0) => x0) / usual.length, 9);
  expect(summary.by_source[0].parameters.si_x0.weighted_mean).toBeCloseTo(
    sum(rows, (x0, error) => x0 / error ** 2) / sum(rows, (_, error) => error ** -2),
    9,
  );
  // The second phase is both lower and wider.
  const { columns: names, matrix } = summary.correlations;
  expect(matrix[names.indexOf("si_x0")][names.indexOf("si_fwhm")]).toBeLessThan(-0.8);
});

describe("noise and a line", () => {
  const xs = Array.from({ length: 201 }, (_, i) => 480 + i / 2);
  const spectrum = (random: ReturnType<typeof seededRandom>, ampli: number, x0: number) =>
    xs.map((x) => 50 + lorentzian(x, ampli, x0, 4) + 10 * random.normal());

  test("a bare substrate is no crowd of outliers, and stays out of the peak's statistics", async () => {
    const random = seededRandom(3);
    const { flagged, summary } = await fitted(
      mapText(xs, 40, (column) => spectrum(random, column < 12 ? 800 : 0, 520)),
    );
    expect(flagged.length).toBeLessThan(4);
    expect(summary.regions).toEqual([]);
    expect(summary.not_detected.si).toBeGreaterThan(0.6 * 28 * 40);
    expect(summary.parameters.si_ampli.count).toBeLessThan(12 * 40 + 0.03 * 28 * 40);
  });

  test("particles on a bare substrate are regions", async () => {
    const random = seededRandom(6);
    const isParticle = (column: number, line: number) => Math.max(column % 10, line % 10) < 2 + Math.floor(line / 10);
    const { columns, summary } = await fitted(
      mapText(xs, 40, (column, line) => spectrum(random, isParticle(column, line) ? 200 : 0, 520)),
    );
    const wrong = columns.region.filter(
      (region, row) => Number(region) > 0 !== isParticle(row % 40, Math.floor(row / 40)),
    );
    expect(summary.region_count).toBe(16);
    expect(wrong.length).toBeLessThan(3);
  });

  test("a point off the trend of a series is flagged, and the trend is not", async () => {
    const random = seededRandom(4);
    const lines = Array.from({ length: 200 }, (_, time) => {
      const x0 = 518 + 4 * Math.exp(-time / 60) + (time === 90 ? 0.3 : 0);
      return [time, ...spectrum(random, 1000, x0)].join("\t");
    });
    const { flagged, columns } = await fitted(`\t${xs.join("\t")}\n${lines.join("\n")}\n`);
    expect(flagged).toEqual([90]);
    expect(columns.outlier_reasons[90]).toMatch(/si_x0 is 519\.\d+, off the trend/);
  });

  test("a peak that drifts by ten widths is rescued, whatever the chunks", async () => {
    const random = seededRandom(5);
    const truth = (row: number) => 500 + (40 * ((row % 50) + Math.floor(row / 50))) / 98;
    const text = mapText(xs, 50, (column, line) => spectrum(random, 300, truth(50 * line + column)));
    const model = { si: { type: "gaussian", ampli: 300, x0: 500, fwhm: 4 }, bg: { type: "constant", c: 50 } };
    const share = ({ si_x0 }: Awaited<ReturnType<typeof columnsOf>>) =>
      si_x0.filter((x0, row) => Math.abs((x0 as number) - truth(row)) < 0.5).length / si_x0.length;
    const without = await fitted(text, { model, fit: { rescue: false } });
    const { columns, summary } = await fitted(text, { model });
    expect(share(without.columns)).toBeLessThan(0.9);
    expect(share(columns)).toBeGreaterThanOrEqual(0.995);
    expect(columns.reason.filter((reason) => String(reason).includes("rescued from")).length).toBe(summary.rescued);
    expect(columns.cost.every((cost, row) => !((cost as number) > (without.columns.cost[row] as number)))).toBe(true);
    expect((await fitted(text, { model }, { chunkSize: 77, threads: 1 })).columns).toEqual(columns);
  });
});

describe.skipIf(!hasReferenceData)("real maps", () => {
  async function runOn(name: string, recipe: object) {
    const scratch = project();
    const path = referenceData("spectra", "files", name);
    await scratch.run({ recipe: recipeSchema.parse(recipe), inputs: [{ path, baseDir: dirname(path) }] });
    expect(readFileSync(join(scratch.out, "report.html")).length).toBeLessThan(20e6);
    return columnsOf(scratch.out);
  }
  const model = { si: { type: "lorentzian", x0: 528 }, bg: { type: "linear" } };

  test("the wafer's cosmic spikes are flagged", async () => {
    const flagged = flaggedIn(await runOn("wafer_49_sites.csv", { prepare: { range: [495, 720] }, model }));
    expect(flagged).toEqual(expect.arrayContaining([4, 7, 8]));
    expect(flagged.length).toBeLessThan(8);
  });

  test("a bare substrate is not flagged", async () => {
    const ring = {
      type: "lorentzian",
      ampli: 500,
      fwhm: { value: 8, min: 3, max: 25 },
      x0: { value: 1001, min: 995, max: 1007 },
    };
    const recipe = { prepare: { range: [970, 1020] }, model: { ring, bg: { type: "constant" } } };
    const columns = await runOn("raman_streamline_45x49.wdf", recipe);
    const reference = parseCsv(readFileSync(referenceData("spectra", "maps", "raman_streamline_45x49.csv"), "utf8"));
    const bare = flaggedIn(columns).filter((row) => reference[row].well_determined === "0");
    expect(bare.length).toBeLessThan(0.005 * (2205 - 327));
    expect(columns.not_detected.filter(Boolean).length).toBeGreaterThan(1000);
  });
});
