import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { inspectDataset } from "../../formats/inspect.js";
import type { ReadOptions } from "../../formats/reader.js";
import { memorySource } from "../../shared/storage/byte-source.js";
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
  n_missing?: number;
}

const load = (...path: string[]) => readFileSync(referenceData(...path));

const readings: Reading[] = hasReferenceData ? JSON.parse(load("spectra/readings.json").toString()) : [];

describe.skipIf(!hasReferenceData)("instrument files", () => {
  it.each(readings)("$file matches an independent reader", async (reading) => {
    const options: ReadOptions = {
      x: reading.x_file,
      openCompanion: async (path) => memorySource(path, load("spectra", path)),
    };
    const found = await inspectDataset(await openBytes(load("spectra", reading.file), options));
    const { format, map_shape, x_unit, n_spectra: spectra, n_points: points, n_missing: missing = 0 } = reading;
    expect(found).toMatchObject({ format, map_shape, x_unit, spectra, points, missing });
    for (const key of ["x_min", "x_max", "y_sum", "first_spectrum_y_sum"] as const) {
      expect(Math.abs(Number(found[key]) - reading[key]), key).toBeLessThanOrEqual(1e-12 * Math.abs(reading[key]));
    }
    expect(found.has_sigma).toBe(reading.file.endsWith(".xye"));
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
