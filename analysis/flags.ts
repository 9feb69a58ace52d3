/** 1 for each text that is `wanted`. */
export function flagsOf(texts: readonly (string | null)[], wanted: string): Uint8Array {
  const flags = new Uint8Array(texts.length);
  for (let row = 0; row < texts.length; row++) if (texts[row] === wanted) flags[row] = 1;
  return flags;
}

/**
 * Takes out the rows whose level, a flag or a peak's state of detection, is below `least`. A number becomes NaN, and
 * a flag 0.
 */
export function maskBelow(column: Float64Array | Uint8Array, levels: Uint8Array, least = 1): void {
  const masked = column instanceof Float64Array ? NaN : 0;
  for (let row = 0; row < column.length; row++) if (levels[row] < least) column[row] = masked;
}
