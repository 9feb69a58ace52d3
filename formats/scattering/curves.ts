import type { SpectrumBatch } from "../../shared/spectra.js";
import type { Dataset, ReadOptions } from "../reader.js";
import { refuseColumnOptions } from "../seekable.js";
import { knownSigma, type StoredAxes, scatteringAxes, unitAfter } from "./axes.js";
import { angstromsIn } from "./units.js";

/** One curve or image as its file holds it. */
export interface Curve {
  place?: string;
  axes: StoredAxes;
  y: Float64Array;
  yUnit?: string;
  sigma?: Float64Array;
}

interface CurveFile {
  file: string;
  format: string;
  curves: Curve[];
  notes?: Iterable<string>;
  warnings?: Iterable<string>;
}

/** The data set of a file that is read whole. */
export function curveDataset(
  { file, format, curves, notes = [], warnings = [] }: CurveFile,
  options: ReadOptions,
): Dataset {
  refuseColumnOptions(file, options, ["x", "y", "sigma"]);
  const batches = curves.map(
    ({ place, axes, y, sigma }): SpectrumBatch => ({
      count: 1,
      points: y.length,
      axes: scatteringAxes(axes, options.scattering, { file, place }),
      y,
      sigma: options.sigma === false ? undefined : knownSigma(sigma),
      variables: {},
    }),
  );
  const units = curves.map(({ axes, yUnit }) => ({ q: (axes.q ?? axes.qx).unit, y: yUnit }));
  return {
    format,
    xUnit: unitAfter(units[0].q, options.scattering),
    notes: [...notes],
    warnings: [...warnings, ...unitWarnings(units, options)],
    async *batches() {
      yield* batches;
    },
  };
}

/** What a user should know of the units of a file's curves. */
export function unitWarnings(units: { q?: string | null; y?: string }[], { scattering }: ReadOptions): string[] {
  if (!scattering) {
    const spellings = new Map(units.flatMap(({ q }) => (q ? [[angstromsIn(q) ?? q, q] as const] : [])));
    return spellings.size > 1 ? [`The curves have q in different units: ${[...spellings.values()].join(", ")}.`] : [];
  }
  const odd = units.find(({ y }) => y && angstromsIn(y) && angstromsIn(y) !== angstromsIn("1/cm"));
  return odd
    ? [`The intensity is in ${odd.y} and is not converted to 1/cm, so scale and background take that up.`]
    : [];
}
