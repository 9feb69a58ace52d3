import type { Diagnosis } from "../../../shared/protocol/diagnoses.js";
import type { Summary } from "../../../shared/protocol/run.js";
import { rowsIn } from "../../../shared/storage/row-ranges.js";
import type { RunRegions } from "../review/merge-reviews.js";
import type { Aggregation } from "../tiles/aggregation.js";
import { scopeSummaries } from "./scope-summaries.js";
import { summariseSharing } from "./shared-summary.js";
import { summariseStudy } from "./study-summary.js";

/** Puts summary.json together from the partial results. */
export async function assembleSummary(aggregation: Aggregation, threshold: number): Promise<Summary> {
  const { tiling, partials } = aggregation;
  const { spec, sources } = tiling;
  const summaries = await scopeSummaries(aggregation);
  const unreadable = sources.flatMap(({ name, error }) => (error ? { source: name, message: error } : []));
  return {
    generator: "fitmill",
    format_version: 1,
    spectra: tiling.rows,
    sources: sources.length - unreadable.length,
    unreadable,
    outlier_threshold: Number(threshold.toFixed(3)),
    ...summaries[tiling.overall.number],
    ...(await partials.page<RunRegions>("regions")),
    by_source: tiling.bySource.map(({ number, ranges }, group) => {
      return { source: tiling.groups[group].name, spectra: rowsIn(ranges), ...summaries[number] };
    }),
    shared: summariseSharing(spec),
    study: spec.study && { variants: await summariseStudy(aggregation, spec.study, summaries) },
    diagnoses: await partials.page<Diagnosis[]>("diagnoses"),
  };
}
