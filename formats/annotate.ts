// What is added to a file's spectra from outside them: from its name, and from all its spectra together.
import { SPIKE_CEILING, type SpectrumBatch } from "../shared/spectra.js";
import { variablesInName } from "./name-variables.js";
import type { Dataset } from "./reader.js";

/** Up to five spikes at one x then leave the ceiling alone. */
const CEILING_RANK = 6;
const LEAST_SPECTRA = 2 * CEILING_RANK;

export function withNameVariables(dataset: Dataset, name: string, pattern: string): Dataset {
  const found = variablesInName(name, pattern);
  if (!found)
    return { ...dataset, warnings: [...(dataset.warnings ?? []), `The name does not match the pattern ${pattern}.`] };
  const annotate = (batch: SpectrumBatch): SpectrumBatch => {
    const columns = Object.entries(found).map(([variable, value]) => [
      variable,
      new Float64Array(batch.count).fill(value),
    ]);
    return { ...batch, variables: { ...batch.variables, ...Object.fromEntries(columns) } };
  };
  const { seekable } = dataset;
  return {
    ...dataset,
    async *batches() {
      for await (const batch of dataset.batches()) yield annotate(batch);
    },
    seekable: seekable && { ...seekable, read: async (first, count) => annotate(await seekable.read(first, count)) },
  };
}

/** Reads the file through once for the ceiling, which then travels with every batch, so that chunking cannot change it. */
export async function withSpikeCeiling(dataset: Dataset): Promise<Dataset> {
  let highest: Float64Array | undefined;
  let spectra = 0;
  let isRagged = false;
  for await (const { count, points, y } of dataset.batches()) {
    highest ??= new Float64Array(points * CEILING_RANK).fill(-Infinity);
    isRagged ||= highest.length !== points * CEILING_RANK;
    if (isRagged) break;
    spectra += count;
    for (let at = 0; at < y.length; at++) {
      // Each point's highest values are kept in ascending order.
      let place = (at % points) * CEILING_RANK;
      if (!(y[at] > highest[place])) continue;
      for (const last = place + CEILING_RANK - 1; place < last && y[at] > highest[place + 1]; place++)
        highest[place] = highest[place + 1];
      highest[place] = y[at];
    }
  }
  if (!highest || isRagged || spectra < LEAST_SPECTRA) {
    const warning = `spikes.across_map needs ${LEAST_SPECTRA} spectra of one length in a file, so it is not applied here.`;
    return { ...dataset, warnings: [...(dataset.warnings ?? []), warning] };
  }
  const ceiling = highest.filter((_, at) => at % CEILING_RANK === 0);
  return {
    ...dataset,
    async *batches() {
      for await (const batch of dataset.batches())
        yield { ...batch, axes: { ...batch.axes, [SPIKE_CEILING]: ceiling } };
    },
    seekable: undefined,
  };
}
