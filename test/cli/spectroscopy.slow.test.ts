import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { hasReferenceData, referenceData } from "../reference-data.js";
import { LINE_DATA, LINE_MODEL, parseCsv, sandbox } from "./sandbox.js";

describe.skipIf(!hasReferenceData)("init, then run", () => {
  it.each([
    ["pl_map_20x20.wdf", "main_x0"],
    ["wafer_49_sites.csv", "si_x0"],
  ])(
    "finds the main peak of %s",
    (name, column) => {
      const { folder, fitmill } = sandbox();
      writeFileSync(join(folder, "r.yaml"), fitmill("init", referenceData("spectra/files", name)).stdout);
      expect(fitmill("run", "r.yaml", "--out", "out").status).toBe(0);
      const rows = parseCsv(fitmill("export", "out").stdout);
      const reference = parseCsv(readFileSync(referenceData("spectra/maps", name.replace(/\.\w+$/, ".csv")), "utf8"));
      const isRight = (row, i) =>
        row.status === "converged" && Math.abs(row.main_x0 - reference[i][column]) < row.main_fwhm / 10;
      expect(rows.filter(isRight).length).toBeGreaterThanOrEqual(0.95 * reference.length);
    },
    60_000,
  );

  it("a converted fitspy model gives the same table as the model itself", () => {
    const { folder, fitmill } = sandbox();
    const [model, data] = ["cases/expr.json", "spectra_3/spectrum_3_1.txt"].map((name) =>
      referenceData("spectra/fitspy", name),
    );
    writeFileSync(join(folder, "r.yaml"), fitmill("convert", model).stdout);
    fitmill("run", model, data, "--out", "a");
    fitmill("run", "r.yaml", data, "--out", "b");
    const table = fitmill("export", "a").stdout;
    expect(parseCsv(table)[0].status).toBe("converged");
    expect(fitmill("export", "b").stdout).toBe(table);
  }, 60_000);

  it("a fitspy baseline that has no counterpart is refused by name", () => {
    const model = readFileSync(referenceData("spectra/fitspy/cases/baseline_arpls.json"), "utf8");
    const { fitmill } = sandbox({ "m.json": model.replace('"arpls"', '"beads"') });
    expect(fitmill("convert", "m.json")).toMatchObject({ status: 2, stderr: expect.stringContaining('"beads"') });
  });
});

it("exports the fitted curve", () => {
  const { fitmill } = sandbox({ "r.yaml": LINE_MODEL, "a.csv": LINE_DATA });
  fitmill("run", "r.yaml", "a.csv", "--out", "out");
  const curve = parseCsv(fitmill("export", "out", "--format", "curves").stdout);
  expect(curve.map((row) => +row.model)).toEqual([1.3, 3.1, 4.9, 6.7].map((value) => expect.closeTo(value, 4)));
}, 60_000);

it("takes variables from file names, and leaves a cosmic ray out", () => {
  const rows = Array.from({ length: 60 }, (_, x) => `${x},${2 * x + Math.sin(x * x) / 100 + (x === 31 ? 500 : 0)}\n`);
  const recipe = `read: {name_pattern: "T{temperature}K"}\nprepare: {spikes: true}\n${LINE_MODEL}`;
  const { fitmill } = sandbox({ "r.yaml": recipe, "s_T77.5K.csv": `x,y\n${rows.join("")}` });
  expect(fitmill("run", "r.yaml", "s_T77.5K.csv", "--out", "out", "--quiet").stderr).toBe("");
  const [row] = parseCsv(fitmill("export", "out").stdout);
  expect(row).toMatchObject({ temperature: "77.5", spikes: "1" });
  expect(+row.line_slope).toBeCloseTo(2, 3);
}, 60_000);
