import { stringify } from "yaml";
import type { Summary } from "../../shared/protocol/run.js";
import type { RunDescription } from "../../shared/storage/run/run-description.js";
import type { Illustrations, ReportContent } from "../content.js";

const MOST = { unreadable: 200, regions: 1000, variants: 500, recipeCharacters: 200_000 };

export function reportContent(run: RunDescription, whole: Summary, illustrations: Illustrations): ReportContent {
  const { by_source, study, night, ...summary } = whole;
  const stages = Object.entries(run.stages).map(([stage, { seconds }]) => `${stage} ${seconds.toFixed(1)} s`);
  const byRank = study?.variants.toSorted((a, b) => (a.ranking?.rank ?? 0) - (b.ranking?.rank ?? 0));
  return {
    ...illustrations,
    facts: [
      ["started", run.started],
      ["finished", run.finished],
      ["time", stages.join(", ")],
      ["fits", `${run.spectra.fitted} new, ${run.spectra.reused} reused`],
      ["devices", run.devices.map(({ description, precision }) => `${description}, ${precision} precision`).join("; ")],
      ["threads", String(run.threads)],
      ["versions", `fitmill ${run.versions.fitmill}, Node.js ${run.versions.node}`],
    ],
    recipe: stringify(run.recipe).slice(0, MOST.recipeCharacters),
    summary: {
      ...summary,
      unreadable: summary.unreadable.slice(0, MOST.unreadable),
      regions: summary.regions?.slice(0, MOST.regions),
    },
    variants: byRank
      ?.slice(0, MOST.variants)
      .map(({ without_outliers, correlations, ...variant }) => ({ ...variant, parameters: {} })),
  };
}
