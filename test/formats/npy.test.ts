import { describe, expect, it } from "vitest";
import { openDataset } from "../../formats/open.js";
import { memorySource } from "../../shared/storage/byte-source.js";
import { bytesOf, npyFile } from "./binary-files.js";
import { openBytes, readAll } from "./read-all.js";

const counting = (length: number) => bytesOf(Float32Array.from({ length }, (_, i) => i));

describe(".npy", () => {
  it.each([
    ["f2", Uint16Array.of(0xc100, 0x0001, 0x7c00, 0x7e00), [-2.5, 2 ** -24, Infinity, NaN]],
    ["f4", Float32Array.of(-2.5, 3), [-2.5, 3]],
    ["f8", Float64Array.of(0.1, NaN), [0.1, NaN]],
    ["b1", Uint8Array.of(0, 1), [0, 1]],
    ["i1", Int8Array.of(-128, 1), [-128, 1]],
    ["u1", Uint8Array.of(255, 1), [255, 1]],
    ["i2", Int16Array.of(-300, 1), [-300, 1]],
    ["u2", Uint16Array.of(65535, 1), [65535, 1]],
    ["i4", Int32Array.of(-16777217, 1), [-16777217, 1]],
    ["u4", Uint32Array.of(4294967295, 1), [4294967295, 1]],
    ["i8", BigInt64Array.of(-1n, -(2n ** 40n) - 1n), [-1, -(2 ** 40) - 1]],
    ["u8", BigUint64Array.of(2n ** 63n, 4294967295n), [2 ** 63, 4294967295]],
  ])("reads %s in both byte orders", async (code, stored, values) => {
    const bigEndian = bytesOf(stored.slice().reverse()).reverse();
    expect((await readAll(npyFile(`<${code}`, [values.length], bytesOf(stored)))).y).toEqual([values]);
    expect((await readAll(npyFile(`>${code}`, [values.length], bigEndian))).y).toEqual([values]);
  });

  it.each([1, 2, 3])("reads rows of spectra from version %i", async (version) => {
    const { axes, y } = await readAll(npyFile("<f4", [2, 3], counting(6), { version }));
    expect(axes).toEqual({ x: [0, 1, 2] });
    expect(y.map(String)).toEqual(["0,1,2", "3,4,5"]);
  });

  it("reads three dimensions as a map", async () => {
    const file = npyFile("<f4", [2, 3, 4], counting(24));
    expect((await openBytes(file)).mapShape).toEqual([3, 2]);
    expect((await readAll(file)).variables).toEqual({ map_x: [0, 1, 2, 0, 1, 2], map_y: [0, 0, 0, 1, 1, 1] });
  });

  it.each([[[5, 4]], [[20_000, 4]], [[2, 3, 4]]])("reads any run of a Fortran array of shape %j", async (shape) => {
    const [ny, nx, points] = [1, ...shape].slice(-3);
    const { seekable } = await openBytes(npyFile("<f4", shape, counting(ny * nx * points), { fortran: true }));
    const element = (spectrum: number, point: number) =>
      Math.floor(spectrum / nx) + ny * ((spectrum % nx) + nx * point);
    const expected = [2, 3, 4].flatMap((spectrum) => [0, 1, 2, 3].map((point) => element(spectrum, point)));
    expect((await seekable?.read(2, 3))?.y).toEqual(Float32Array.from(expected));
  });

  it("gives little-endian floats as a view of one read", async () => {
    const source = memorySource("data", npyFile("<f4", [20_000, 2], counting(40_000)));
    const reads: Uint8Array[] = [];
    const read = async (offset: number, length: number) => reads[reads.push(await source.read(offset, length)) - 1];
    const { seekable } = await openDataset({ ...source, read });
    reads.length = 0;
    const batch = await seekable?.read(1, 2);
    expect(batch?.y).toEqual(Float32Array.of(2, 3, 4, 5));
    expect(reads).toHaveLength(1);
    expect(batch?.y.buffer).toBe(reads[0].buffer);
  });

  it.each([
    ["an array", npyFile("<f8", [2], bytesOf(Float64Array.of(7.5, 6)))],
    ["a column of text", Buffer.from("nm\n7.5\n6\n")],
    ["a row of text", Buffer.from("7.5, 6\n")],
  ])("takes x from %s", async (_, axis) => {
    const options = { x: "axis", openCompanion: async (path: string) => memorySource(path, axis) };
    expect((await readAll(npyFile("<f4", [3, 2], counting(6)), options)).axes).toEqual({ x: [7.5, 6] });
    await expect(readAll(npyFile("<f4", [2, 3], counting(6)), options)).rejects.toThrow(/3 points .* holds 2 values/);
  });

  it.each([
    ["complex numbers", npyFile("<c8", [1], counting(2)), /"<c8" is not read/],
    ["objects", npyFile("|O", [1], counting(2)), /"\|O" is not read/],
    ["four dimensions", npyFile("<f4", [1, 1, 1, 2], counting(2)), /4 dimensions/],
    ["no elements", npyFile("<f4", [0, 5], counting(0)), /empty/],
    ["a shape larger than the file", npyFile("<f4", [1e12, 1e3], counting(2)), /but the file has 8/],
  ])("refuses %s", async (_, file, message) => {
    await expect(readAll(file)).rejects.toThrow(message);
  });
});
