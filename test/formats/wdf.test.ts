import { describe, expect, it } from "vitest";
import { inspectDataset } from "../../formats/inspect.js";
import { wdfFile } from "./binary-files.js";
import { openBytes, readAll } from "./read-all.js";

const x = [30, 20, 10];
const spectra = [0, 10, 20, 30].map((level) => [level + 1, level + 2, level + 3]);
const origins = { 3: Float64Array.of(5, 6, 5, 6), 4: Float64Array.of(-1, -1, 1, 1) };

describe(".wdf", () => {
  it("reads any run of a map", async () => {
    const { seekable, mapShape } = await openBytes(wdfFile({ x, spectra, origins, shape: [2, 2] }));
    expect(mapShape).toEqual([2, 2]);
    expect(await seekable?.read(1, 2)).toEqual({
      count: 2,
      points: 3,
      axes: { x: Float64Array.from(x) },
      y: Float32Array.of(11, 12, 13, 21, 22, 23),
      variables: { map_x: Float64Array.of(6, 5), map_y: Float64Array.of(-1, 1) },
    });
  });

  it("reads only the measured part of an interrupted map", async () => {
    const file = wdfFile({ x, spectra: spectra.slice(0, 3), planned: 4, origins, shape: [2, 2] });
    expect(await readAll(file)).toMatchObject({ y: spectra.slice(0, 3), variables: { map_y: [-1, -1, 1] } });
    const { map_shape, notes } = await inspectDataset(await openBytes(file));
    expect([map_shape, notes]).toEqual([null, ["The measurement was interrupted after 3 of 4 spectra."]]);
  });

  it("gives a series its depths and its times in seconds", async () => {
    const ticks = BigInt64Array.from([0n, 5n, 10n, 25n], (tenths) => 133972313881471304n + tenths * 1_000_000n);
    const { variables } = await readAll(
      wdfFile({ x, spectra, origins: { 5: Float64Array.of(0, 2, 4, 6), 11: ticks } }),
    );
    expect(variables).toEqual({ map_z: [0, 2, 4, 6], time: [0, 0.5, 1, 2.5] });
  });

  it("names the block that a cut file lacks", async () => {
    await expect(readAll(wdfFile({ x, spectra, origins }).subarray(0, 540))).rejects.toThrow(/DATA block: missing/);
  });
});
