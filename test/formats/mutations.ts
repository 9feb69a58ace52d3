import fc from "fast-check";
import { expect } from "vitest";
import { ReadError } from "../../shared/errors.js";
import { openBytes } from "./read-all.js";

async function expectSpectraOrRefusal(bytes) {
  try {
    for await (const { count, points, y } of (await openBytes(bytes)).batches()) expect(y.length).toBe(count * points);
  } catch (error) {
    if (!(error instanceof ReadError)) throw error;
    expect(error.message).toMatch(/^data/);
  }
}

/** Counts and lengths are near the start of a file, so that is where most edits go. */
export function mutations(file, numRuns) {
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
