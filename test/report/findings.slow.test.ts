import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, onTestFinished, test } from "vitest";
import { exportCsv, view } from "../../dist/index.js";
import { seededRandom } from "../../shared/numerics/random.js";
import { columnsOf } from "../activities/fixtures.js";
import { lorentzian, mapText } from "../analysis/planted-map.js";
import { sandbox } from "../cli/sandbox.js";
import { hasReferenceData, referenceData } from "../reference-data.js";
import { hasBrowser, useBrowser } from "./browser.js";

const RECIPE = "model: {si: {type: lorentzian, x0: 520}, bg: {type: constant}}  # mine\n";
const SIDE = 16;
/** The rows of each map in which the line has moved, and in which it is gone. */
const [MOVED, GONE] = [
  [35, 36, 51, 52],
  [170, 171, 172, 186, 187, 188],
];

function particleMap(seed: number): string {
  const random = seededRandom(seed);
  const xs = Array.from({ length: 121 }, (_, i) => 490 + i / 2);
  return mapText(xs, SIDE, (column, line) => {
    const row = SIDE * line + column;
    const [ampli, x0] = [GONE.includes(row) ? 0 : 1000, MOVED.includes(row) ? 521 : 520];
    return xs.map((x) => 50 + lorentzian(x, ampli, x0, 5) + 10 * random.normal());
  });
}

function runMaps() {
  const { folder, fitmill } = sandbox({ "r.yaml": RECIPE, "a.txt": particleMap(1), "b.txt": particleMap(2) });
  const { stdout } = fitmill("run", "r.yaml", "a.txt", "b.txt", "--out", "out", "--threads", "1");
  const out = join(folder, "out");
  return { out, fitmill, stdout, summary: JSON.parse(readFileSync(join(out, "summary.json"), "utf8")) };
}

test("regions are numbered through the run, described, told and exported", async () => {
  const { out, stdout, summary } = runMaps();
  const expected = [0, 2].flatMap((before) =>
    Array.from({ length: SIDE * SIDE }, (_, row) => before + (MOVED.includes(row) ? 1 : GONE.includes(row) ? 2 : NaN)),
  );
  expect((await columnsOf(out)).region).toEqual(expected);
  expect(summary.region_count).toBe(4);
  expect(summary.regions.slice(2)).toMatchObject([
    {
      ...{ region: 3, source: "b.txt", index: 35, row: 291, spectra: 4 },
      centre: { map_x: 3.5, map_y: 2.5 },
      extent: { map_x: [3, 4], map_y: [2, 3] },
      differences: [{ column: "si_x0", inside: expect.closeTo(521, 1), around: expect.closeTo(520, 1) }],
    },
    { region: 4, differences: [{ column: "si_ampli", inside: 0, around: expect.closeTo(1000, -1) }] },
  ]);
  expect(stdout).toContain("4 regions unlike their surroundings");
  const lines: string[] = [];
  for await (const line of exportCsv(out, { format: "grid", column: "region", source: "b.txt" })) lines.push(line);
  expect(lines[3]).toBe(`2,,,,3,3${",".repeat(11)}\n`);
});

describe.skipIf(!hasBrowser)("in a browser", () => {
  const open = useBrowser();

  test("regions are outlined, and diagnoses come first, as text, with what mend then does", async () => {
    const { out, fitmill, summary } = runMaps();
    const report = await open(pathToFileURL(join(out, "report.html")).href);
    expect(await report.page.locator("#regions tbody tr").count()).toBe(4);
    const map = report.page.locator("#parameters .plot").first();
    expect(await map.locator(".annotation-text").allTextContents()).toEqual(["1", "2"]);
    // The perimeters of 2 × 2 and 3 × 2 pixels.
    const sides = (await map.evaluate((plot) => plot.layout.shapes[0].path)).split("M").slice(1);
    expect([sides.length, sides[0]]).toEqual([8 + 10, "2.5,1.5L2.5,2.5"]);

    const markup = '<a href="x">b</a><img src=x>';
    const plot = { x_label: markup, y_label: markup, x: [1, 2], y: [3, 4], expected: [0, 0], band: [1, 1] };
    const diagnoses = [{ kind: "misfit", message: markup, change: { "model.si.type": "voigt" }, plot }];
    writeFileSync(join(out, "summary.json"), JSON.stringify({ ...summary, diagnoses }));
    const viewer = await view(out);
    onTestFinished(viewer.close);
    const { page, errors } = await open(viewer.url);
    const first = page.locator("section").first();
    expect(await first.locator("p, pre, .xtitle").allTextContents()).toEqual(
      expect.arrayContaining([markup, "model.si.type: voigt"]),
    );
    expect(await first.locator(".plot").evaluate((area) => area.data.at(-1).y)).toEqual([3, 4]);
    expect(await page.locator("#parameters .plot").first().locator(".shapelayer path").count()).toBe(2);
    expect([await page.locator("img, main a").count(), report.errors, errors]).toEqual([0, [], []]);
    expect(fitmill("mend", "out", "r.yaml")).toMatchObject({
      status: 0,
      stdout: RECIPE.replace("lorentzian", "voigt"),
      stderr: "Changed:\n  model.si.type: voigt\n",
    });
  });
});

describe.skipIf(!hasReferenceData)("the reference cases", () => {
  function runCase(name: string) {
    const { folder, fitmill } = sandbox();
    fitmill("run", referenceData("cases", "fitting", name, "recipe.yaml"), "--out", "out", "--threads", "1");
    return join(folder, "out");
  }

  test("both planted particles are regions, and nothing else is", async () => {
    const { region } = await columnsOf(runCase("small-particle-unflagged"));
    const rowsOf = (number: number) => [...region.keys()].filter((row) => region[row] === number);
    expect([1, 2, 3].map(rowsOf)).toEqual([[150, 151, 170, 171], [283, 284, 285, 303, 304, 305, 323, 324, 325], []]);
  });

  test("100 positions drawn from 500 ± 1 have a mean that is known to 0.1", () => {
    const { parameters } = JSON.parse(readFileSync(join(runCase("weighted-mean-error"), "summary.json"), "utf8"));
    expect(parameters.p_x0.weighted_mean_err).toBeCloseTo(0.1, 2);
  });
});
