import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { inspect } from "../../library/inspect.js";
import { python } from "../python.js";
import { hasReferenceData, referenceData } from "../reference-data.js";
import { temporaryFolder } from "../workers/fixtures.js";
import { readAll } from "./read-all.js";

const READINGS = hasReferenceData ? JSON.parse(readFileSync(referenceData("sas", "readings.json"), "utf8")) : [];
const near = (value: number) => expect.closeTo(value, 6 - Math.ceil(Math.log10(Math.abs(value) || 1)));

describe.skipIf(!hasReferenceData)("real files", () => {
  test.each(READINGS)("$file is read as it is stored", async (reading) => {
    const path = referenceData("sas", reading.file);
    const found = await inspect(path);
    expect(found.spectra).toBe(reading.n_spectra);
    // A table with no header is not known to be of q.
    const curves = found.curves ?? [found];
    curves.forEach((curve, i) => {
      const [x_min, x_max, y_sum] = [reading.x_min, reading.x_max, reading.y_sum].map((values) => near(values[i]));
      const { n_points, has_dy, has_dq, slit } = reading;
      expect(curve).toMatchObject({ points: n_points[i], x_min, x_max, y_sum, has_dy: has_dy[i], has_dq: has_dq[i] });
      expect(curve.slit).toEqual(slit[i] && { length: near(slit[i].length), width: near(slit[i].width) });
    });
    if (reading.q_unit[0]) expect(found.q_unit).toBe(reading.q_unit[0]);
  });

  test("Anton Paar's 1/nm becomes 1/Å for a scattering model", async () => {
    const { axes } = await readAll(readFileSync(referenceData("sas", "files", "Anton-Paar.pdh")), { scattering: true });
    expect(Math.max(...axes.q)).toBeCloseTo(READINGS.find(({ file }) => file.endsWith(".pdh")).x_max[0] / 10, 9);
  });
});

const point = (q: number, unit: string) =>
  `<Idata><Q unit="${unit}">${q}</Q><I unit="1/cm">5</I><Qdev unit="${unit}">0.1</Qdev></Idata>`;
const cansas = (unit: string) =>
  `<?xml version="1.0"?><SASroot><SASentry><SASdata>${point(1, unit)}${point(2, unit)}</SASdata></SASentry></SASroot>`;

test.each([
  ["canSAS XML", cansas("1/nm")],
  ["a header", "q (nm^-1),I,dI,dq\n1,5,1,0.1\n2,5,1,0.1\n"],
])("q and dq are converted by the unit in %s", async (_, text) => {
  expect((await readAll(text, { scattering: true })).axes).toEqual({ q: [0.1, 0.2], dq: [0.01, 0.01] });
  expect((await readAll(text)).axes).toEqual({ q: [1, 2], dq: [0.1, 0.1] });
});

test("an angle for q, and XML that is cut short, are refused", async () => {
  await expect(readAll(cansas("degree"), { scattering: true })).rejects.toThrow(/needs an inverse length/);
  await expect(readAll(cansas("1/A").slice(0, -20))).rejects.toThrow(/copied in full/);
});

test("each frame of an NXcanSAS stack is a spectrum, without its direct beam", async () => {
  const path = `${temporaryFolder()}/stack.h5`;
  const script = `import sys, h5py
with h5py.File(sys.argv[1], "w") as file:
    data = file.create_group("entry/data")
    file["entry"].attrs.update(NX_class="NXentry", canSAS_class="SASentry")
    data.attrs.update(NX_class="NXdata", canSAS_class="SASdata", signal="I", I_axes="time,Q", Q_indices=1)
    data.update(I=[[9.0, 1, 2], [9, 3, 4]], Idev=[[0.5] * 3] * 2, Q=[0.0, 1, 2], time=[10.0, 20])
    data["Q"].attrs["units"] = "1/nm"`;
  python("-c", script, path);
  expect(await readAll(readFileSync(path), { scattering: true })).toMatchObject({
    axes: { q: [0, 0.1, 0.2] },
    y: [
      [NaN, 1, 2],
      [NaN, 3, 4],
    ],
    sigma: [
      [0.5, 0.5, 0.5],
      [0.5, 0.5, 0.5],
    ],
    variables: { time: [10, 20] },
  });
});
