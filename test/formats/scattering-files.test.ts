import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { inspect } from "../../library/inspect.js";
import { hasReferenceData, referenceData } from "../reference-data.js";
import { openBytes, readAll } from "./read-all.js";

const readings = hasReferenceData ? JSON.parse(readFileSync(referenceData("sas/readings.json"), "utf8")) : [];
const load = (name) => readFileSync(referenceData("sas/files", name));
const sum = (values) => values?.reduce((total, value) => total + (Number.isFinite(value) ? value : 0), 0);
const expectNear = (found, wanted) => expect(Math.abs(found - wanted)).toBeLessThanOrEqual(1e-12 * Math.abs(wanted));

describe.skipIf(!hasReferenceData)("small-angle scattering files", () => {
  it.each(readings)("$file holds what readings.json says", async (reading) => {
    const found = await inspect(referenceData("sas", reading.file));
    expect([found.spectra, found.q_unit]).toEqual([reading.n_spectra, reading.q_unit[0]]);
    expectNear(found.y_sum, sum(reading.y_sum));
    for (const [i, curve] of (found.curves ?? [found]).entries()) {
      for (const key of ["has_dy", "has_dq", "slit"]) expect(curve[key], key).toEqual(reading[key][i]);
      for (const key of ["x_min", "x_max", "y_sum"]) expectNear(curve[key], reading[key][i]);
      expect(curve.points).toBe(reading.n_points[i]);
    }

    const divisor = reading.q_unit[0] === "n_m^-1" ? 10 : 1;
    let i = 0;
    for await (const { axes, sigma } of (
      await openBytes(load(reading.file.slice(6)), { scattering: true })
    ).batches()) {
      const details = reading.details[i];
      expectNear(Math.max(...axes.q), reading.x_max[i++] / divisor);
      expectNear(sum(sigma) ?? 0, details.dy_sum ?? 0);
      expectNear(sum(axes.dq) ?? 0, details.dq_sum ?? 0);
      if (details.dim === 2) expectNear(Math.min(...axes.qy), details.qy_min);
    }
    expect(i).toBe(reading.n_spectra);
  });

  it.each([
    ["apoferritin.txt", 61, /line 3: it announces 395 points, but the file holds 394/],
    ["ISIS_83404.TXT", 2, /last line: it ends in the middle of a number/],
    ["Anton-Paar.pdh", 20_000, /line \d+: /],
    ["jan08002.ABS", 40, /line 141: this row has 3 values/],
    ["Ludox_silica.xml", 5000, /ends before <\/SASroot>/],
    ["Lew_Sa3_DSM_QinA.h5", 5000, /HDF5 cannot read it/],
  ])("%s less %i bytes is refused", (name, lost, message) =>
    expect(readAll(load(name).subarray(0, -lost))).rejects.toThrow(message),
  );
});
