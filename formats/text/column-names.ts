export const RESOLUTIONS = ["dq", "slit_length", "slit_width"] as const;
type Resolution = (typeof RESOLUTIONS)[number];

export type Meaning = "coordinate" | "axis" | "y" | "sigma" | Resolution | "index" | "unused";

const MEANINGS: [Meaning, RegExp][] = [
  ["coordinate", /^(x\d?|q[xyz]?)$/],
  ["dq", /^(dq|dsigq|sigmaq|qdev|qerr|qresolution|qsigma|sigq|qres|deltaq|dqfwhm)$/],
  ["slit_length", /^(slitlength|d[qx]l)$/],
  ["slit_width", /^(slitwidth|d[qx]w)$/],
  ["unused", /^(dq[xyz]|dx|xerr(or)?|sigmax|weights?|w|var|variance|mask|meanq|shadowfactor)$/],
  ["sigma", /^(e|s|d[yi]|sd|su|sem?|esd|sig[yi]?|σ[yi]?|[yi]?dev|unc|noise|std[yi]?|.*err(ors?)?|err(ors?)?[yi]?\d*)$/],
  ["sigma", /sigma|uncertaint|st(an)?d(ard)?dev|stdev|.std$|^error/],
  [
    "axis",
    /^(wave|raman(shift)?$|shift|xaxis|(photon|binding|kinetic)?energy|(2|two)(th|θ)|tth|theta|angle|lambda|freq)/,
  ],
  ["index", /^(index|idx|row|no|n|point|pixel|channel|unnamed0)$/],
  ["y", /^(y|i|iq|int|intensity|counts?|signal|cps)$/],
];

const BRACKETS = /\s*[([]([^()[\]]*)[)\]]/g;

/** A header without its case, punctuation and unit: "Q (1/A)" and "<q>" are both "q". */
export function bareName(header: string): string {
  return header
    .replace(BRACKETS, "")
    .replace(/\s\/.*|_(nm|a|å)\^?-1$/i, "")
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, "");
}

/** What a column holds, if its header is a customary one. A `coordinate` keeps its name; any other `axis` is x. */
export function meaningOf(header: string): Meaning | undefined {
  const name = bareName(header);
  return MEANINGS.find(([, pattern]) => pattern.test(name))?.[0];
}

export function isResolution(name: string | undefined): name is Resolution {
  return RESOLUTIONS.some((resolution) => resolution === name);
}

export function namesAnAxis(header: string): boolean {
  const meaning = meaningOf(header);
  return meaning === "coordinate" || meaning === "axis";
}

/** The result column for a scanned quantity of that header. */
export function variableNamed(header: string): string {
  const name = bareName(header);
  if (/^(map)?[xyz]$/.test(name)) return `map_${name.at(-1)}`;
  return /^(time|temperature|position|depth)$/.test(name) ? name : header;
}

export function unitOf(header: string): string | undefined {
  return [...header.matchAll(BRACKETS)].at(-1)?.[1].trim() || undefined;
}
