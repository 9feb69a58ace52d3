import { closeSync, openSync, writeFileSync } from "node:fs";
import type { Samples } from "../shared/spectra.js";

/** Writes a C-ordered NumPy array from consecutive pieces, so that it need not fit in memory. */
export function writeNpy(path: string, shape: number[], type: "<f4" | "<f8", pieces: Iterable<Samples>): void {
  const description = `{'descr': '${type}', 'fortran_order': False, 'shape': (${shape.join(", ")},), }`;
  // Version 1.0 with 118 bytes of description, which puts the data on the 64-byte boundary that the format asks for.
  const header = Buffer.from(`\x93NUMPY\x01\x00\x76\x00${description.padEnd(117)}\n`, "latin1");
  const file = openSync(path, "w");
  try {
    writeFileSync(file, header);
    for (const piece of pieces) writeFileSync(file, type === "<f4" ? new Float32Array(piece) : new Float64Array(piece));
  } finally {
    closeSync(file);
  }
}
