import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, describe, expect, it } from "vitest";
import { parse } from "yaml";
import { init } from "../../library/init.js";
import { seededRandom } from "../../shared/numerics/random.js";
import { parseCsv, sandbox } from "../cli/sandbox.js";
import { fitRows, readBatches } from "../engine/fitting.js";
import { hasReferenceData, referenceData } from "../reference-data.js";

const folder = mkdtempSync(join(tmpdir(), "fitmill-init-"));
afterAll(() => rmSync(folder, { recursive: true }));

const gaussian = (x, height, centre, width) => height * 2 ** (-4 * ((x - centre) / width) ** 2);
const lorentzian = (x, height, centre, width) => height / (1 + 4 * ((x - centre) / width) ** 2);
const steps = (count, first = 0, step = 1) => Array.from({ length: count }, (_, i) => first + i * step);

async function initThenFit(path) {
  const text = await init(path);
  const recipe = parse(text);
  const names = Object.keys(recipe.model).filter((name) => recipe.model[name].x0);
  const rows = fitRows(recipe, await readBatches(path));
  const centres = names.map((name) => recipe.model[name].x0.value);
  return { text, recipe, names, rows, centres, types: names.map((name) => recipe.model[name].type) };
}

/** `curve` is given x, a normal deviate and the spectrum's number. */
function generated(x, curve, spectra = 1) {
  const random = seededRandom(7);
  const path = join(mkdtempSync(join(folder, "case-")), "data.txt");
  const rows = steps(spectra).map((row) => x.map((at) => curve(at, random.normal(), row)));
  const lines =
    spectra === 1
      ? x.map((at, i) => `${at}\t${rows[0][i]}`)
      : [`\t\t${x.join("\t")}`, ...rows.map((y, row) => [Math.floor(row / 10), row % 10, ...y].join("\t"))];
  writeFileSync(path, `${lines.join("\n")}\n`);
  return initThenFit(path);
}

const near = (values, within) => values.map((value) => expect.toSatisfy((found) => Math.abs(found - value) < within));

describe("init", () => {
  it("chooses each line's shape and the background, on descending and uneven x", async () => {
    const x = steps(600).map((i) => 900 - i - 5e-4 * i * i);
    const found = await generated(
      x,
      (at, e) => gaussian(at, 90, 350, 20) + lorentzian(at, 150, 650, 14) + 0.05 * at + e,
    );
    expect(found.types).toEqual(["gaussian", "lorentzian"]);
    expect(found.recipe.model.background.type).toBe("linear");
    expect([found.rows[0].peak1_x0, found.rows[0].main_x0, found.rows[0].main_fwhm]).toEqual(near([350, 650, 14], 0.3));
  });

  it("finds a shoulder", async () => {
    const found = await generated(steps(400), (x, e) => lorentzian(x, 200, 200, 16) + lorentzian(x, 60, 218, 16) + e);
    expect(found.centres).toEqual(near([200, 218], 1));
  });

  it("keeps a low, broad band that stands free beside a strong line", async () => {
    const found = await generated(
      steps(600),
      (x, e) => 200 + lorentzian(x, 2000, 150, 4) + gaussian(x, 160, 380, 70) + 8 * e,
    );
    expect(found.centres).toEqual(near([150, 380], 2));
    expect([found.rows[0].peak2_ampli, found.rows[0].peak2_fwhm]).toEqual(near([160, 70], 6));
  });

  it("keeps a weak, sharp line near the top of a broad band", async () => {
    const found = await generated(steps(600), (x, e) => gaussian(x, 500, 300, 90) + gaussian(x, 50, 325, 8) + 2 * e);
    expect(found.centres).toEqual(near([300, 325], 1));
  });

  it("finds a sharp line that a few spectra have on a band that all have", async () => {
    const curve = (x, e, row) => gaussian(x, 300, 200, 80) + gaussian(x, row % 25 === 3 ? 40 : 0, 230, 5) + 2 * e;
    const found = await generated(steps(400), curve, 60);
    expect(found.centres).toEqual(near([200, 230], 1));
  });

  it("fits dips as dips", async () => {
    const found = await generated(
      steps(500),
      (x, e) => 95 - lorentzian(x, 50, 150, 20) - lorentzian(x, 20, 330, 15) + 0.2 * e,
    );
    expect(found.centres).toEqual(near([150, 330], 0.5));
    expect([found.rows[0].main_ampli, found.rows[0].peak2_ampli]).toEqual(near([-50, -20], 0.5));
  });

  it("finds one broad band on a decaying background whose noise grows with it", async () => {
    const mean = (x) => 15 + 200 * Math.exp(-x / 120) + gaussian(x, 80, 450, 150);
    const found = await generated(steps(1000), (x, e) => mean(x) + 0.5 * Math.sqrt(mean(x)) * e);
    expect(found.names).toEqual(["main"]);
    expect([found.rows[0].main_fwhm, found.rows[0].tail_decay]).toEqual(near([150, 120], 5));
  });

  it("adds no line to patch a strong one that no shape fits", async () => {
    const line = (x) => 1e5 / (1 + ((x - 250) / (x < 250 ? 9 : 12)) ** 2) ** 1.7;
    expect((await generated(steps(500), (x, e) => line(x) + 100 + e)).names).toEqual(["main"]);
  });

  it("takes smoothed noise for noise", async () => {
    const recent = [0, 0, 0, 0, 0];
    const found = await generated(steps(1000), (x, e) => {
      recent[x % 5] = e;
      return gaussian(x, 100, 300, 25) + gaussian(x, 60, 700, 25) + recent.reduce((a, b) => a + b);
    });
    expect(found.centres).toEqual(near([300, 700], 2));
  });

  it("says that it doubts a curve with a knee and no line", async () => {
    const found = await generated(steps(400), (x, e) => 1000 / (1 + (x / 60) ** 8) + e);
    expect(found.text).toContain("no line is clear");
  });

  it("refuses noise alone", async () => {
    await expect(generated(steps(800), (x, e) => 50 + 0.01 * x + e)).rejects.toThrow("no peak stands clear");
  });

  it("leaves a filter edge out", async () => {
    const found = await generated(
      steps(800),
      (x, e) => 300 / (1 + Math.exp((80 - x) / 3)) + lorentzian(x, 500, 180, 16) + e,
    );
    expect(found.centres).toEqual(near([180], 0.5));
    expect(found.recipe.prepare.range[0]).toBeGreaterThan(90);
    expect(found.text).toContain("filter edge");
  });

  it("leaves out a laser line that saturates the detector", async () => {
    const found = await generated(steps(800), (x, e) =>
      Math.min(6e4, gaussian(x, 1e6, 15, 8) + gaussian(x, 900, 110, 14) + 50 + e),
    );
    expect(found.centres).toEqual(near([110], 0.5));
    expect(found.recipe.prepare.mask).toEqual({ saturation: 6e4 });
  });

  it("finds every line of a powder pattern, and proposes the loss for counts", async () => {
    const centres = steps(14).map((i) => 40 + 55 * i + 9 * (i % 3));
    const mean = (x) => centres.reduce((sum, centre, i) => sum + gaussian(x, 4000 / (1 + i), centre, 5), 100);
    const found = await generated(steps(850), (x, e) => Math.round(mean(x) + Math.sqrt(mean(x)) * e));
    expect(found.centres).toEqual(near(centres, 0.5));
    expect(found.recipe.fit).toEqual({ loss: "poisson" });
    expect(found.rows[0].status).toBe("converged");
  });

  it("finds a line that 3 of 100 spectra have, and fits the others all the same", async () => {
    const has = (row) => row >= 40 && row < 43;
    const curve = (x, e, row) => lorentzian(x, 100, 100, 10) + gaussian(x, has(row) ? 20 : 0, 220, 8) + 20 + e;
    const found = await generated(steps(300), curve, 100);
    expect(found.centres).toEqual(near([100, 220], 1));
    expect(found.rows.map((row) => row.peak2_ampli > 10)).toEqual(steps(100).map(has));
    expect(found.rows.map((row) => row.main_x0)).toEqual(near(new Array(100).fill(100), 0.3));
  });

  it("keeps a sharp line that every pixel has, and leaves out the cosmic rays", async () => {
    const ray = (x, row) => (row % 7 === 0 && x === 110 + row ? 3000 : 0);
    const curve = (x, e, row) => gaussian(x, 900, 60.2, 1.4) + lorentzian(x, 2000, 180, 9) + ray(x, row) + 100 + 3 * e;
    const found = await generated(steps(260), curve, 30);
    expect(found.centres).toEqual(near([60.2, 180], 0.2));
    // Only a whole run compares the spectra with each other.
    const { fitmill } = sandbox({ "r.yaml": found.text });
    fitmill("run", "r.yaml", "--out", "out", "--threads", "1");
    const rows = parseCsv(fitmill("export", "out").stdout);
    expect(rows.map((row) => +row.spikes)).toEqual(steps(30).map((row) => +(row % 7 === 0)));
    expect(rows.map((row) => +row.peak1_fwhm)).toEqual(near(new Array(30).fill(1.4), 0.05));
    expect(found.text).toContain("seen in 5 of 30 spectra");
  }, 60_000);

  it("makes no line of a cosmic ray in a single spectrum", async () => {
    const found = await generated(
      steps(300),
      (x, e) => gaussian(x, 80, 150, 15) + (x === 90 || x === 91 ? 700 : 0) + e,
    );
    expect(found.centres).toEqual(near([150], 0.5));
    expect(found.rows[0].spikes).toBe(2);
  });

  it("takes a line with a long flank for one lopsided line", async () => {
    const line = (x) => lorentzian(x, 2000, 300, x < 300 ? 20 : 6);
    const found = await generated(steps(600), (x, e) => line(x) + 50 + e);
    expect(found.types).toEqual(["lorentzian_asym"]);
    expect([found.rows[0].main_fwhm_l, found.rows[0].main_fwhm_r]).toEqual(near([20, 6], 0.1));
  });

  it("does not take the fall behind two broad bands for a filter edge", async () => {
    const bands = (x) => lorentzian(x, 1200, 700, 180) + gaussian(x, 1700, 830, 70);
    const found = await generated(steps(1000), (x, e) => 1400 + x + bands(x) + 10 * e);
    expect(found.centres).toEqual(near([700, 830], 5));
    expect(found.text).not.toContain("filter edge");
  });

  it("gives a map a sloping background if its spectra slope, though their mean does not", async () => {
    const curve = (x, e, row) => lorentzian(x, 100, 150, 20) + 50 + (row % 2 ? 0.05 : -0.05) * (x - 150) + e;
    const found = await generated(steps(300), curve, 20);
    expect(found.recipe.model.background.type).toBe("linear");
    expect(found.rows.map((row) => row.chi2_reduced)).toEqual(near(new Array(20).fill(1), 0.3));
  });
});

describe("init's noise model", () => {
  const mean = (x) => 100 + lorentzian(x, 5000, 150, 20);

  it("gives the gain and the read noise of a detector", async () => {
    const found = await generated(steps(300), (x, e) => mean(x) + Math.sqrt(30 ** 2 + 4 * mean(x)) * e, 30);
    const { read, gain } = found.recipe.prepare.noise;
    expect([read / 30, gain / 4]).toEqual(near([1, 1], 0.15));
    expect(found.text).toMatch(/noise: .* # the noise grows with the signal; .* 30 spectra/);
  });

  it("asks for robust errors on smoothed noise", async () => {
    const recent = [0, 0, 0, 0, 0];
    const found = await generated(steps(1000), (x, e) => {
      recent[x % 5] = e;
      return lorentzian(x, 200, 500, 60) + recent.reduce((a, b) => a + b);
    });
    expect(found.recipe.fit).toEqual({ errors: "robust" });
    expect(found.text).toContain("neighbouring residuals are alike");
  });

  it("proposes none for white noise", async () => {
    const found = await generated(steps(300), (x, e) => mean(x) + 20 * e, 10);
    expect([found.recipe.prepare.noise, found.recipe.fit]).toEqual([undefined, undefined]);
    expect(found.text).toContain("ask for no noise model");
  });
});

describe.skipIf(!hasReferenceData)("init on the reference cases", () => {
  const reference = (path) => initThenFit(referenceData("cases/fitting", path));

  it("finds one band on a decaying background", async () => {
    const [made, real] = await Promise.all(
      ["pl.csv", "real_pl.txt"].map((name) => reference(`init-curved-background/${name}`)),
    );
    expect([...made.centres, ...real.centres]).toEqual(near([506, 506], 1));
    expect([made.rows[0].main_fwhm]).toEqual(near([32], 0.5));
  });

  it("keeps the sharp line of a map", async () => {
    const { rows } = await reference("init-despikes-real-line/map.txt");
    const mean = (column) => rows.reduce((sum, row) => sum + row[column], 0) / rows.length;
    expect([mean("peak1_x0"), mean("peak1_fwhm")]).toEqual(near([248.6, 3.2], 0.1));
  });

  it("finds the three bands of a transmittance", async () => {
    const { centres, rows } = await reference("init-transmittance/film.csv");
    expect(centres).toEqual(near([1450, 1600, 1730], 0.5));
    expect(rows[0].chi2_reduced).toBeLessThan(0.045);
  });
});
