import type { Packed } from "./content.js";

export function packExactly(values: Float64Array): Packed {
  return { base64: Buffer.from(values.buffer, values.byteOffset, values.byteLength).toString("base64") };
}

/** In half the room. `offset` should lie among the values, or be 0 if they span orders of magnitude. */
export function pack(values: Float64Array, offset = 0): Packed {
  const singles = new Float32Array(values.length);
  for (let i = 0; i < values.length; i++) {
    singles[i] = values[i] - offset;
    const isLost = values[i] !== offset && !(Math.abs(singles[i]) > 1e-37 && Math.abs(singles[i]) < Infinity);
    if (isLost && Number.isFinite(values[i])) return packExactly(values);
  }
  return { base64: Buffer.from(singles.buffer).toString("base64"), offset };
}
