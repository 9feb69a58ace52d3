import { cancel, orthogonalise, triangularise } from "../../shared/numerics/gram-schmidt.js";
import { spreadRows } from "../../shared/numerics/robust.js";
import { degreesUnder } from "./choices.js";
import type { ModelBuilder } from "./model-builder.js";
import type { Background, Line } from "./sketch.js";
import { MANY_SPECTRA } from "./survey.js";

// The numbers below were found by trial on real Raman and luminescence maps.

const MOST_JUDGED = 40;
const MOST_DEGREE = 4;
/** A degree serves a spectrum if the highest degree lowers χ² by less than this factor. It must serve this share of them. */
const SERVES = { factor: 1.25, share: 0.85 };

/** The mean spectrum's background, of a higher degree if single spectra slope or bend in ways that cancel in the mean. */
export function backgroundForAll(
  { sketch: { background }, fitter, target: { x } }: ModelBuilder,
  lines: readonly Line[],
  spectra: readonly Float64Array[],
): Background {
  const own = background.coefficients.length - 1;
  const degrees = [own, ...degreesUnder(lines, x).filter((degree) => degree > own && degree <= MOST_DEGREE)];
  if (spectra.length < MANY_SPECTRA || degrees.length === 1) return background;

  // To first order, each line may change its height, its place and its width.
  const free = lines.flatMap((line) =>
    [line, { ...line, centre: line.centre + line.width / 10 }, { ...line, width: 1.1 * line.width }].map((each) =>
      fitter.curve({ ...each, height: 1 }),
    ),
  );
  if (background.tail) free.push(fitter.curve({ coefficients: [0], tail: { ...background.tail, height: 1 } }));
  const { firm } = orthogonalise(free, [...free.keys()], 1e-6);
  const withoutLines = (values: Float64Array): Float64Array => {
    const rest = values.slice();
    cancel(rest, firm, free.length);
    return rest;
  };
  const highest = Math.max(...degrees);
  const [middle, halfSpan] = [(x[0] + x[x.length - 1]) / 2, (x[x.length - 1] - x[0]) / 2];
  const powers = Array.from({ length: highest + 1 }, (_, k) =>
    withoutLines(x.map((at) => ((at - middle) / halfSpan) ** k)),
  );

  const needed = Array.from(spreadRows(spectra.length, MOST_JUDGED), (row) => {
    // The last column of R holds the part of the spectrum that each further power explains, and then the rest.
    const parts = triangularise([...powers.map((power) => power.slice()), withoutLines(spectra[row])])[highest + 1];
    const cost = (degree: number): number => parts.subarray(degree + 1).reduce((sum, part) => sum + part * part, 0);
    return degrees.find((degree) => cost(degree) <= SERVES.factor * cost(highest)) ?? own;
  }).sort((a, b) => a - b);
  const degree = needed[Math.floor(SERVES.share * (needed.length - 1))];
  return { ...background, coefficients: Array.from({ length: degree + 1 }, (_, k) => background.coefficients[k] ?? 0) };
}
