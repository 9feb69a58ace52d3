/** 1 for each text that is `wanted`. */
export function flagsOf(texts: readonly (string | null)[], wanted: string): Uint8Array {
  const flags = new Uint8Array(texts.length);
  for (let row = 0; row < texts.length; row++) if (texts[row] === wanted) flags[row] = 1;
  return flags;
}
