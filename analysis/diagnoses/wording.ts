export function rounded(value: number, digits = 2): number {
  return Number(value.toPrecision(digits));
}

/** A position, to the digits that tell it from one that is `width` away. */
export function position(value: number, width: number): number {
  const digits = Math.ceil(Math.log10(Math.abs(value) / width)) + 1;
  return rounded(value, Math.min(15, Math.max(2, digits || 2)));
}

/** As in "the 100 spectra", or "256 sampled spectra of 10000". */
export function spectraWords(examined: number, all: number): string {
  if (examined < all) return `${examined} sampled ${examined === 1 ? "spectrum" : "spectra"} of ${all}`;
  return all === 1 ? "the spectrum" : `the ${all} spectra`;
}
