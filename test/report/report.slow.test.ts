import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { get } from "node:http";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { FinishedRun } from "../../dist/activities/aggregate/finished-run.js";
import { openForViewing } from "../../dist/activities/aggregate/report/viewed-run.js";
import { view } from "../../dist/index.js";
import { withNights } from "../../dist/report/html.js";
import { plantedMap } from "../analysis/planted-map.js";
import { sandbox } from "../cli/sandbox.js";
import { clickAt, drawn, hasBrowser, useBrowser } from "./browser.js";

const MODEL = "model: {si: {type: lorentzian, x0: 520}, bg: {type: constant}}\n";
const MAP = plantedMap({ seed: 7, faults: true, side: 30 });

function runMap(files: Record<string, string> = {}, data = "map.txt", command = "run") {
  const { folder, fitmill } = sandbox({ "recipe.yaml": MODEL, [data]: MAP.text, ...files });
  const { stdout, stderr } = fitmill(command, "recipe.yaml", data, "--out", "out", "--chunk-size", "100");
  const out = join(folder, "out");
  expect(stdout.trimEnd().split("\n").at(-1), stderr).toBe(`Report: ${join(out, "report.html")}`);
  return { out, fitmill, file: pathToFileURL(join(out, "report.html")).href };
}

async function viewed(out: string) {
  const viewer = await view(out);
  onTestFinished(() => viewer.close());
  return viewer.url;
}

describe.skipIf(!hasBrowser)("in a browser", () => {
  const open = useBrowser();

  test("the report draws its plots offline, and saves one", async () => {
    const { file } = runMap();
    const { page, errors, requests } = await open(file);
    expect(await page.locator("#parameters .heatmaplayer image").count()).toBe(6);
    expect(await page.locator("#parameters .barlayer .trace").count()).toBe(6);
    expect(await page.locator("#outliers tbody tr").count()).toBeGreaterThanOrEqual(MAP.planted.size);
    const legend = page.locator("#typical .plot").first().locator(".legendtext");
    expect(await legend.allTextContents()).toEqual(["data", "si", "bg", "fit"]);
    const map = page.locator("#parameters .plot").first();
    const [width, height] = await map.evaluate(({ _fullLayout }) => [
      _fullLayout.xaxis._length,
      _fullLayout.yaxis._length,
    ]);
    expect(width / height).toBeCloseTo(1, 2);
    await map.hover();
    const [download] = await Promise.all([page.waitForEvent("download"), map.locator(".modebar-btn").first().click()]);
    expect(download.suggestedFilename()).toBe("si_ampli.png");
    expect([errors, requests]).toEqual([[], [file]]);
  });

  test("in view, a click on a pixel shows its spectrum", async () => {
    const { out, fitmill } = runMap();
    const url = await viewed(out);
    const { page, errors, requests } = await open(url);
    const [header, ...rows] = fitmill("export", "out")
      .stdout.split("\n")
      .map((line) => line.split(","));
    const row = rows.findIndex(
      (cells) => cells[header.indexOf("map_x")] === "21" && cells[header.indexOf("map_y")] === "4",
    );
    await clickAt(page, "#parameters", 21, 4);
    await page.locator("#inspector .main-svg").first().waitFor();
    expect(await page.locator("#inspector figcaption").textContent()).toContain(`map.txt, spectrum ${row}converged`);
    const shown = await page.locator("#inspector .plot").evaluate((plot) => plot.data[0].y);
    const written = MAP.text.split("\n")[row + 1].split("\t").slice(2);
    expect(shown.map((value) => value.toFixed(2))).toEqual(written);
    expect([errors, requests]).toEqual([[], [url, `${url}spectrum?row=${row}`]]);
  });

  test("names like markup or a spreadsheet's formula stay text", async () => {
    const name = "=1+<img src=x onerror=alert(1)>&amp;.txt";
    const component = '</script><a href="x">$&b</a>';
    const recipe = JSON.stringify({
      model: { [component]: { type: "lorentzian", x0: 520 }, "@bg": { type: "constant" } },
    });
    const { file, fitmill } = runMap({ "recipe.yaml": recipe }, name);
    const { page, errors, requests } = await open(file);
    await page.locator("#outliers tbody tr").first().click();
    await drawn(page);
    expect(await page.locator("img, main a, aside a").count()).toBe(0);
    expect(await page.locator("#outliers td").first().textContent()).toBe(name);
    expect(await page.locator("#typical .legendtext").allTextContents()).toContain(component);
    expect([errors, requests]).toEqual([[], [file]]);
    const [header, first, ...others] = fitmill("export", "out", "--outliers").stdout.trimEnd().split("\n");
    expect(header).toContain(",'@bg_c,");
    expect(first.startsWith(`"'${name}"`)).toBe(true);
    expect(others.length + 1).toBe(await page.locator("#outliers tbody tr").count());
  });

  test("a study has its comparison, and a schedule its trend", async () => {
    const study = `${MODEL}study: {variants: {lorentz: {}, gauss: {model.si.type: gaussian}}}`;
    const { file, out } = runMap({ "recipe.yaml": study }, "map.txt", "study");
    const night = (day: number, median: number) => ({
      ...{ run: "", recipe: "", finished: `2025-01-0${day}T02:00:00Z`, files: 1, spectra: 9, notices: [], drifted: [] },
      parameters: { si_x0: { count: 9, median, mad: 0.1, error: 0.1 } },
    });
    const failed = { ...night(3, 0), outcome: "failed", problems: ["The <b>disk</b> is full."], parameters: {} };
    const path = join(out, "report.html");
    writeFileSync(path, withNights(readFileSync(path, "utf8"), [night(1, 520), night(2, 521), failed]));
    const { page, errors } = await open(file);
    expect(await page.locator("#study tbody td:first-child").allTextContents()).toEqual(["lorentz", "gauss"]);
    expect(await page.locator("#night-by-night .plot").evaluate((plot) => plot.data[0].y)).toEqual([520, 521]);
    expect(await page.locator("#night-by-night .warning").textContent()).toBe(
      "The latest night failed. The <b>disk</b> is full.",
    );
    await page.locator("#parameters select").selectOption({ index: 1 });
    await drawn(page);
    expect(errors).toEqual([]);
  });
});

test("view serves nothing but the run, to nobody but localhost", async () => {
  const { port } = new URL(await viewed(runMap().out));
  const statusOf = (path: string, host = `localhost:${port}`) =>
    new Promise((resolve) =>
      get({ host: "127.0.0.1", port, path, headers: { host } }, (answer) => resolve(answer.resume().statusCode)),
    );
  for (const path of [
    "/../recipe.yaml",
    "/%2e%2e/map.txt",
    "/spectrum?row=900",
    "/spectrum?row=-1",
    "/spectrum",
    "/panel?group=length",
  ])
    expect(await statusOf(path), path).toBe(404);
  expect([await statusOf("/panel?group=0"), await statusOf("/", "example.org")]).toEqual([200, 403]);
});

test("a click reads one chunk, and says so if that is gone", async () => {
  const { out } = runMap();
  const finished = await FinishedRun.open(out);
  const run = await openForViewing(finished);
  onTestFinished(run.close);
  const reads = [vi.spyOn(finished.store, "get"), vi.spyOn(finished.store, "open")];
  expect((await run.fit(555))?.curves).toBeDefined();
  const locations = reads.flatMap((spy) => spy.mock.calls.map(([location]) => location));
  expect(locations).toEqual([expect.stringMatching(/chunks\/\w+\.arrow$/)]);
  rmSync(locations[0]);
  expect((await run.fit(555))?.notes.at(-1)).toContain("no longer as it was");
  const zoomed = await run.panel(0, { column: "si_x0", x: [3.5, 6.5], y: [0, 1] });
  expect(zoomed?.layout).toEqual({ kind: "grid", xs: [3, 4, 5, 6, 7], ys: [0, 1, 2] });
});
