import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { inspectDataset } from "../../formats/inspect.js";
import type { ReadOptions } from "../../formats/reader.js";
import { memorySource } from "../../shared/byte-source.js";
import { hasReferenceData, referenceData } from "../reference-data.js";
import { openBytes, readAll } from "./read-all.js";

interface Reading {
  file: string;
  format: string;
  n_spectra: number;
  n_points: number;
  x_min: number;
  x_max: number;
  y_sum: number;
  first_spectrum_y_sum: number;
  map_shape: [number, number] | null;
  x_unit: string | null;
  x_file?: string;
  x_column?: string;
  y_column?: string;
}

const load = (...path: string[]) => readFileSync(referenceData(...path));

async function expectReading(name: string) {
  const readings: Reading[] = JSON.parse(load("spectra/readings.json").toString());
  const [reading] = readings.filter(({ file }) => file === `files/${name}`);
  const options: ReadOptions = {
    x: reading.x_file ?? reading.x_column,
    y: reading.y_column,
    openCompanion: async (path) => memorySource(path, load("spectra", path)),
  };
  const found = await inspectDataset(await openBytes(load("spectra", reading.file), options));
  expect(found).toMatchObject({ spectra: reading.n_spectra, points: reading.n_points, missing: 0 });
  for (const key of ["x_min", "x_max", "y_sum", "first_spectrum_y_sum"] as const) {
    expect(Math.abs(Number(found[key]) - reading[key]), key).toBeLessThanOrEqual(1e-12 * Math.abs(reading[key]));
  }
  return { found, reading };
}

describe.skipIf(!hasReferenceData)("instrument files", () => {
  it.each([
    "pl_map_20x20.wdf",
    "raman_streamline_45x49.wdf",
    "raman_single.wdf",
    "labspec_map_21x21.txt",
    "labspec6_map_Gd2O3_AlN.txt",
    "labspec_map_irregular.txt",
    "labspec_time_series.txt",
    "wafer_49_sites.csv",
    "lactose.xye",
    "xrd_caked_36_sectors.dat",
    "cl_map.npy",
  ])("%s matches an independent reader", async (name) => {
    const { found, reading } = await expectReading(name);
    expect(found).toMatchObject({ format: reading.format, map_shape: reading.map_shape, x_unit: reading.x_unit });
    expect(found.has_sigma).toBe(name === "lactose.xye");
  });

  it.each([
    "witec_map_5x5.txt",
    "witec_single_si.txt",
    "bwtek_decimal_comma.txt",
    "soddyite.rruff",
    "ceo2_pyfai.xy",
    "lab6_fit2d.chi",
  ])("%s gives the right numbers as a plain table", async (name) => {
    const { found } = await expectReading(name);
    expect(found.has_sigma).toBe(false);
  });

  it.each([
    ["renishaw_map_chondro_2rows.txt", /Renishaw text map/],
    ["bwtek_decimal_comma.txt", /Set "x" and "y"/],
    ["tannic_acid.jdx", /JCAMP-DX/],
    ["ir_br_1.dx", /JCAMP-DX/],
    ["mos2_raman.spc", /SPC/],
    ["map_11x11.spc", /SPC/],
    ["stxm_stack_diamond.nxs", /HDF5/],
  ])("%s is refused with the reason", async (name, reason) => {
    await expect(readAll(load("spectra/files", name))).rejects.toThrow(reason);
  });

  it.each([
    "pl_map_20x20.wdf",
    "raman_streamline_45x49.wdf",
    "labspec_map_21x21.txt",
    "labspec6_map_Gd2O3_AlN.txt",
    "wafer_49_sites.csv",
  ])("%s has every spectrum at its reference position", async (name) => {
    const { variables } = await readAll(load("spectra/files", name));
    const rows = load("spectra/maps", name.replace(/\.\w+$/, ".csv"))
      .toString()
      .trim()
      .split("\n")
      .slice(1);
    expect(variables.map_x).toHaveLength(rows.length);
    for (const [index, x, y] of rows.map((row) => row.split(",").map(Number))) {
      expect(variables.map_x[index]).toBeCloseTo(x, 6);
      expect(variables.map_y[index]).toBeCloseTo(y, 6);
    }
  });

  it.each([
    ["nist/Chwirut1.csv", ["x"], false],
    ["nist/Nelson.csv", ["x1", "x2"], false],
    ["cdsaxs/overlay3.csv", ["qx", "qz"], true],
    ["sas/files/Alumina_usaxs.csv", ["x"], true],
    ["sas/files/100nmPinholeSphere.txt", ["x", "dq"], true],
    ["spectra/fitspy/derived/spectrum_3_1_weights.txt", ["x"], false],
  ])("%s is one spectrum on %j", async (path, axes, has_sigma) => {
    expect(await inspectDataset(await openBytes(load(path)))).toMatchObject({ spectra: 1, axes, has_sigma });
  });
});
