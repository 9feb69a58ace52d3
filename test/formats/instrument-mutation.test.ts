import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { ReadError } from "../../shared/errors.js";
import { hasReferenceData, referenceData } from "../reference-data.js";
import { openBytes } from "./read-all.js";

const load = (name) => readFileSync(referenceData("spectra/files", name));

async function expectSpectraOrRefusal(bytes) {
  try {
    for await (const { count, points, y } of (await openBytes(bytes)).batches()) expect(y.length).toBe(count * points);
  } catch (error) {
    if (!(error instanceof ReadError)) throw error;
    expect(error.message).toMatch(/^data/);
  }
}

/** Counts and lengths are near the start of a file, so that is where most edits go. */
function mutations(file, numRuns) {
  const place = fc.oneof(
    fc.nat(Math.min(file.length - 1, 40)),
    fc.nat(Math.min(file.length - 1, 2000)),
    fc.nat(file.length - 1),
  );
  const byte = fc.oneof(fc.nat(255), fc.constantFrom(0, 127, 255, ...Buffer.from("\t\n ,;.#-e9")));
  const edits = fc.array(fc.tuple(place, byte), { maxLength: 5 });
  const property = fc.asyncProperty(edits, fc.option(place, { freq: 2 }), async (changes, cut) => {
    const bytes = Uint8Array.from(file.subarray(0, cut ?? file.length));
    for (const [at, value] of changes) bytes[at] = value;
    await expectSpectraOrRefusal(bytes);
  });
  return fc.assert(property, { seed: 5, numRuns, endOnFailure: true });
}

describe.skipIf(!hasReferenceData)("a damaged instrument file gives spectra or a ReadError", () => {
  it.each([
    ["mos2_raman.spc", 300],
    ["map_11x11.spc", 200],
    ["tannic_acid.jdx", 100],
    ["ir_br_1.dx", 100],
    ["witec_single_si.txt", 100],
    ["witec_map_5x5.txt", 50],
    ["bwtek_decimal_comma.txt", 50],
    ["soddyite.rruff", 50],
    ["lab6_fit2d.chi", 50],
    ["renishaw_map_chondro_2rows.txt", 20],
    ["stxm_stack_diamond.nxs", 20],
  ])("%s", (name, runs) => mutations(load(name), runs), 120_000);

  it("gzip", () => mutations(gzipSync(load("witec_single_si.txt")), 100));
});
