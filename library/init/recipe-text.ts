import { MOST_LINES } from "../../engine/proposal/model-builder.js";
import type { Proposal, ProposedLine } from "../../engine/proposal/proposal.js";
import { type Shape, stepAt } from "../../engine/proposal/sketch.js";
import type { Survey } from "../../engine/proposal/survey.js";
import type { Interval } from "../../shared/recipe/prepare-schema.js";

/** `across_map` compares with the sixth highest value at each x, which must be an ordinary one. */
const LEAST_FOR_ACROSS_MAP = 12;
/** Up to this many lines, heights are left to be estimated from each spectrum of a map. More overlap too often. */
const FEW_LINES = 4;
/** How far a line may go from its start: its centre in widths, and its width as factors. */
const FREEDOM = { centre: 1.5, narrower: 4, wider: 3, widerInCrowd: 2, widerAtLeast: 1.4 };

const SHAPE_REASONS: Record<Shape, string> = {
  gaussian: "a Gaussian fits it best",
  lorentzian: "a Lorentzian fits it best",
  pseudovoigt: "its wings lie between a Gaussian's and a Lorentzian's",
  gaussian_asym: "one side is clearly wider",
  lorentzian_asym: "one side is clearly wider",
};

function rounded(value: number, digits = 3): number {
  return Number(value.toPrecision(digits));
}

/** With enough digits for a tenth of `step`. */
function onAxis(value: number, step: number): number {
  return rounded(value, Math.min(15, Math.max(2, 2 + Math.ceil(Math.log10(Math.abs(value) / step)))));
}

/** A line of the recipe, with its reason. */
export function commented(text: string, reason: string): string {
  return `${text}    # ${reason}`;
}

function spikeLines({ cosmicRays, hasSharpLines }: Proposal, surveyed: number): string[] {
  const seen = `seen in ${cosmicRays.spectra} of ${surveyed} spectra`;
  if (!hasSharpLines) return [commented("  spikes: true", `leave cosmic rays out; ${seen}`)];
  const caution = "  # Some lines are as sharp as cosmic rays, and `spikes: true` would remove them.";
  if (cosmicRays.spectra === 0 || surveyed < LEAST_FOR_ACROSS_MAP) return [caution];
  const reason = `so cosmic rays are found by comparing the spectra; ${seen}`;
  return [caution, commented("  spikes: {threshold: false, across_map: 1.5}", reason)];
}

export function prepareLines(proposal: Proposal, { spectra }: Survey): string[] {
  const { x, cuts, deadPoints, cosmicRays, saturation, hasSharpLines } = proposal;
  const step = Math.min(stepAt(x, 0), stepAt(x, x.length - 1));
  const show = (interval: Interval): string => `[${interval.map((end) => onAxis(end, step)).join(", ")}]`;
  const left = cuts.flatMap((cause, end) => (cause ? [`, without the ${cause} ${end ? "above" : "below"}`] : []));
  const rays = hasSharpLines && spectra.length < LEAST_FOR_ACROSS_MAP ? cosmicRays.places : [];
  const excluded = [...deadPoints, ...rays];
  const causes = [
    deadPoints.length > 0 && "bad detector pixels, far below their neighbours",
    rays.length > 0 && "cosmic rays",
  ];
  return [
    commented(
      `  range: ${show([x[0] - step / 2, x[x.length - 1] + step / 2])}`,
      `the lines and the background about them${left.join("")}`,
    ),
    ...(excluded.length > 0
      ? [commented(`  exclude: [${excluded.map(show).join(", ")}]`, causes.filter(Boolean).join("; "))]
      : []),
    ...spikeLines(proposal, spectra.length),
    ...(saturation === undefined
      ? []
      : [commented(`  mask: {saturation: ${saturation}}`, "the detector is saturated at this value")]),
  ];
}

function peakLines(
  line: ProposedLine,
  name: string,
  { x, lines, background, sign }: Proposal,
  surveyed: number,
  givesStarts: boolean,
): string[] {
  const { shape, height, centre, width, skew, gaussianShare, seenIn, step } = line;
  const show = (value: number): number => onAxis(value, step);
  // Halfway to a neighbour at most, so that two lines cannot swap. A narrow line on a broad one cannot.
  const [low, high] = [-1, 1].map((side) => {
    const rivals = lines.filter(
      (other) =>
        side * (other.centre - centre) > 0 && Math.abs(Math.log(other.width / width)) < Math.log(FREEDOM.narrower),
    );
    return (
      centre + side * Math.min(FREEDOM.centre * width, ...rivals.map((other) => Math.abs(other.centre - centre) / 2))
    );
  });
  // A band that grew as wide as the background's bends would trade places with it.
  const bend = (x[x.length - 1] - x[0]) / background.coefficients.length;
  const wider = Math.min(
    lines.length > FEW_LINES ? FREEDOM.widerInCrowd : FREEDOM.wider,
    Math.max(FREEDOM.widerAtLeast, bend / width),
  );
  const widthOf = (key: string, value: number): string => {
    const least = Math.max(Math.min(step, value / 2), value / FREEDOM.narrower);
    return `    ${key}: {value: ${rounded(value)}, min: ${rounded(least, 2)}, max: ${rounded(wider * value, 2)}}`;
  };
  const size = `${sign > 0 ? "a peak" : "a dip"} about ${rounded(height, 2)} ${sign > 0 ? "high" : "deep"}`;
  const start = givesStarts ? `value: ${rounded(sign * height)}, ` : "";
  return [
    commented(
      `  ${name}:`,
      seenIn < surveyed && surveyed > 1 ? `${size}, clear in ${seenIn} of ${surveyed} spectra` : size,
    ),
    commented(`    type: ${shape}`, SHAPE_REASONS[shape]),
    `    ampli: {${start}${sign > 0 ? "min" : "max"}: 0}`,
    `    x0: {value: ${show(centre)}, min: ${show(low)}, max: ${show(high)}}`,
    ...(shape.endsWith("_asym")
      ? [widthOf("fwhm_l", width * (1 - skew)), widthOf("fwhm_r", width * (1 + skew))]
      : [widthOf("fwhm", width)]),
    ...(shape === "pseudovoigt" ? [`    alpha: ${rounded(Math.min(0.95, Math.max(0.05, gaussianShare)), 2)}`] : []),
  ];
}

function backgroundLines({ x, background: { coefficients, tail }, sign }: Proposal, givesStarts: boolean): string[] {
  const degree = coefficients.length - 1;
  const starts = givesStarts ? coefficients.map((value, power) => `, c${power}: ${rounded(sign * value, 4)}`) : [];
  const [type, reason] = [
    ["constant", "a slope does not fit clearly better"],
    ["linear", "it slopes, and a curve does not fit clearly better"],
  ][degree] ?? [
    `polynomial, degree: ${degree}${starts.join("")}`,
    "it is curved, and a higher degree does not fit clearly better",
  ];
  const polynomial = commented(`  background: {type: ${type}}`, reason);
  if (!tail) return [polynomial];
  const origin = onAxis(x[0], stepAt(x, 0));
  return [
    polynomial,
    commented("  tail:", "the background decays from the start of the range, as a laser's tail does"),
    `    formula: height * exp(-(x ${origin < 0 ? "+" : "-"} ${Math.abs(origin)}) / decay)`,
    `    height: ${rounded(sign * tail.height)}`,
    `    decay: {value: ${rounded(tail.decay)}, min: ${rounded(tail.decay / 4, 2)}, max: ${rounded(4 * tail.decay, 2)}}`,
  ];
}

export function modelLines(proposal: Proposal, { spectra }: Survey): string[] {
  const { lines, isFull, isDoubtful } = proposal;
  const givesStarts = lines.length > FEW_LINES;
  const main = lines.reduce((a, b) => (b.height > a.height ? b : a));
  const end = isFull
    ? `up to the limit of ${MOST_LINES}; narrow the range to fit weaker ones`
    : "until no clear one was left";
  return [
    commented(
      "model:",
      isDoubtful
        ? "no line is clear, so this is only the strongest bump; peaks may be the wrong model"
        : `lines were added where the residual asked for them, ${end}`,
    ),
    ...lines.flatMap((line, i) =>
      peakLines(line, line === main ? "main" : `peak${i + 1}`, proposal, spectra.length, givesStarts),
    ),
    ...backgroundLines(proposal, givesStarts),
  ];
}
