export const INVERSE_ANGSTROM = "1/Å";

const ANGSTROMS_IN: [RegExp, number][] = [
  [/^(a|å|aa|[aå]ng|[aå]ngstr(o|ö|oe)ms?)$/, 1],
  [/^(pm|picomet(er|re)s?)$/, 0.01],
  [/^(nm|nanomet(er|re)s?)$/, 10],
  [/^([uμ]m|microns?|micromet(er|re)s?)$/, 1e4],
  [/^(mm|millimet(er|re)s?)$/, 1e7],
  [/^(cm|centimet(er|re)s?)$/, 1e8],
  [/^(m|met(er|re)s?)$/, 1e10],
];

/** The ångströms in the length that `unit` is the inverse of: 10 for `1/nm`, `nm⁻¹`, `n_m^-1` or pyFAI's `q_nm^-1`. */
export function angstromsIn(unit: string): number | undefined {
  const plain = unit
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[\s_^*.$\\{}()[\]]/g, "")
    .replace(/[−–]/g, "-")
    .replace(/^q/, "");
  const [, divisor, base] = /^(?:1?\/|per|inverse|inv|reciprocal)([^-]+)$|^\/?(.+)-1$/.exec(plain) ?? [];
  return ANGSTROMS_IN.find(([length]) => length.test(divisor ?? base ?? ""))?.[1];
}

const INVERSE_LENGTH = /(?:1 ?\/ ?|inv(?:erse|\.)?[ _]?)\p{L}+|\p{L}+ ?(?:\^|\*\*)?[{(]?[-−]1(?![\d.])[})]?/gu;

/** A unit that follows "q" closely in a header or a remark, as in `q / nm^-1` or `Q in 1/nm`. */
export function qUnitIn(text: string): string | undefined {
  const mentions = text
    .normalize("NFKC")
    .matchAll(/(?<![\p{L}(])q[xy]?(?:[\s_:=/([]|units?|axis|values|is|are|in(?!v)){1,8}(?=(.{1,24}))/giu);
  for (const [, after] of mentions) {
    const [first] = after.matchAll(INVERSE_LENGTH);
    if (first?.index === 0 && angstromsIn(first[0])) return first[0];
  }
  return undefined;
}
