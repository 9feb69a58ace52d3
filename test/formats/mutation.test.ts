import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { ReadError } from "../../shared/errors.js";
import { bytesOf, npyFile, wdfFile } from "./binary-files.js";
import { type Content, readAll } from "./read-all.js";

const x = [10.5, 11.5, 12.5, 13.5, 14.5, 15.5, 16.5, 17.5];
const spectra = [1, 2, 3, 4].map((k) => x.map((_, i) => 100 + ((i * i * 7 + k * 13) % 31)));
const values = bytesOf(Float32Array.from(spectra.flat()));
const origins = { 3: Float64Array.of(0, 1, 0, 1), 4: Float64Array.of(0, 0, 1, 1) };

const BINARY = {
  wdf: wdfFile({ x, spectra, origins, shape: [2, 2] }),
  npy: npyFile("<f4", [2, 2, 8], values),
  "Fortran npy": npyFile(">f4", [4, 8], values, { fortran: true, version: 2 }),
};
const TEXT = {
  columns: Buffer.from(`x,A,B\n${x.map((at, i) => `${at},${spectra[0][i]},${spectra[1][i]}\n`).join("")}`),
  map: Buffer.from([["", "", ...x], ...spectra.map((y, i) => [i, 0, ...y])].map((row) => row.join("\t")).join("\r\n")),
};

/** Undefined for a clear refusal; any other failure is thrown. */
async function readOrRefuse(bytes: Uint8Array): Promise<Content | undefined> {
  try {
    return await readAll(bytes);
  } catch (error) {
    if (error instanceof ReadError) return undefined;
    throw error;
  }
}

describe("damaged files", () => {
  it.each(Object.entries(BINARY))("a cut %s file is refused, or has lost no spectra", async (_, file) => {
    const whole = await readAll(file);
    for (let length = 0; length < file.length; length++) {
      expect((await readOrRefuse(file.subarray(0, length))) ?? whole).toEqual(whole);
    }
  });

  it.each(Object.entries({ ...BINARY, ...TEXT }))("a mutated %s file gives spectra or a ReadError", async (_, file) => {
    const place = fc.nat(file.length - 1);
    const byte = fc.oneof(fc.nat(255), fc.constantFrom(0, 255, ...Buffer.from('\t\n\r ,;."#-e9')));
    const mutate = fc.asyncProperty(
      fc.array(fc.tuple(place, byte), { maxLength: 4 }),
      fc.option(place, { freq: 2 }),
      async (edits, cut) => {
        const bytes = Uint8Array.from(file.subarray(0, cut ?? file.length));
        for (const [at, value] of edits) bytes[at] = value;
        const content = await readOrRefuse(bytes);
        if (!content) return;
        expect(content.y.length).toBeGreaterThan(0);
        for (const y of content.y) expect(y).toHaveLength(Object.values(content.axes)[0].length);
      },
    );
    await fc.assert(mutate, { seed: 2, numRuns: 2000 });
  });

  it.each(Object.entries(TEXT))("a letter in place of any digit of a %s file is refused", async (_, file) => {
    const accepted: number[] = [];
    for (const { index } of file.toString().matchAll(/\d/g)) {
      if (await readOrRefuse(Uint8Array.from(file).fill("O".charCodeAt(0), index, index + 1))) accepted.push(index);
    }
    expect(accepted).toEqual([]);
  });
});
