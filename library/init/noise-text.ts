import { stringify } from "yaml";
import type { NoiseProposal } from "./noise-proposal.js";
import { commented } from "./recipe-text.js";

function reasonFor(path: string, { hasSigma, isCounts, isCorrelated, measured }: NoiseProposal): string {
  if (path === "fit.errors")
    return isCorrelated
      ? "neighbouring residuals are alike, as after smoothing or where a shape is not exact"
      : "the noise is uneven, and no noise model that was tried suits these spectra";
  if (path === "fit.scale_errors")
    return hasSigma ? "the points scatter unlike the file's sigma" : "the size of the noise differs between spectra";
  if (isCounts) return "the values are whole numbers that scatter as counts do";
  return `the noise grows with the signal; measured on the residuals of ${measured} ${measured > 1 ? "spectra" : "spectrum"}`;
}

/** The lines that end `prepare`, and those that end the recipe. */
export function noiseLines(noise: NoiseProposal): { prepare: string[]; fit: string[] } {
  const [prepare, fit] = ["prepare.", "fit."].map((section) =>
    Object.entries(noise.change)
      .filter(([path]) => path.startsWith(section))
      .map(([path, value]) => {
        const text = stringify(value, { collectionStyle: "flow", flowCollectionPadding: false, lineWidth: 0 }).trim();
        return commented(`  ${path.slice(section.length)}: ${text}`, reasonFor(path, noise));
      }),
  );
  if (fit.length > 0) return { prepare, fit: ["fit:", ...fit] };
  if (prepare.length > 0) return { prepare, fit };
  if (noise.hasSigma) return { prepare, fit: ["# The points are weighted by the file's own sigma."] };
  const finding = noise.measured > 0 ? "The residuals ask for no noise model" : "The noise could not be measured";
  return {
    prepare,
    fit: [`# ${finding}. All points weigh the same, and errors are scaled by the scatter about each fit.`],
  };
}
