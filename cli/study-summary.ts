import type { RunOutcome, VariantSummary } from "../shared/protocol/run.js";
import { describeDiagnoses, type RunPaths } from "./diagnoses.js";
import { counted, grouped, rounded, table } from "./layout.js";

// summary.json has them all.
const MOST_ROWS = 40;
const LONGEST_NAME = 60;

function percent(share: number | null): string {
  return share === null ? "-" : `${(100 * share).toFixed(0)}%`;
}

function short(name: string): string {
  return name.length > LONGEST_NAME ? `${name.slice(0, LONGEST_NAME - 1)}…` : name;
}

function cut(heading: string[], rows: string[][], firstNumeric: number): string {
  const rest = rows.length > MOST_ROWS ? `\nand ${grouped(rows.length - MOST_ROWS)} more in summary.json` : "";
  return table([heading, ...rows.slice(0, MOST_ROWS)], firstNumeric) + rest;
}

function comparison(variants: VariantSummary[]): string {
  const sorted = variants.toSorted((a, b) => a.group - b.group || (a.ranking?.rank ?? 0) - (b.ranking?.rank ?? 0));
  const rows = sorted.map(({ name, group, free_parameters, status, chi2_reduced, ranking }) => [
    short(name),
    String(group),
    String(free_parameters),
    grouped(status.converged),
    rounded(chi2_reduced.median, 4),
    ...(ranking
      ? [String(ranking.rank), ranking.delta_bic.toFixed(1), ranking.delta_aic.toFixed(1), percent(ranking.share_won)]
      : ["-", "-", "-", "-"]),
  ]);
  const text = cut(
    ["variant", "group", "free", "converged", "median chi2_reduced", "rank", "ΔBIC", "ΔAIC", "wins"],
    rows,
    1,
  );
  if (sorted.at(-1)?.group !== 1)
    return `${text}\n\nVariants are ranked only within a group: those that fit the same points.`;
  return sorted[0].ranking
    ? `${text}\n\nBest by BIC, over ${counted(sorted[0].ranking.spectra, "spectrum", "spectra")}: ${sorted[0].name}`
    : text;
}

function recovery(variants: VariantSummary[]): string[] {
  const rows = variants.flatMap(({ name, simulated = [] }) =>
    simulated.flatMap(({ truth, noise, parameters }) =>
      Object.entries(parameters).map(([column, found]) => [
        short(name),
        Object.entries(truth)
          .map(([key, value]) => `${key}=${value}`)
          .join(", "),
        column,
        ...[noise, found.bias, found.bias_err, found.spread, found.mean_error].map((value) => rounded(value, 3)),
        percent(found.coverage_1),
        percent(found.coverage_2),
      ]),
    ),
  );
  const heading = ["variant", "truth", "parameter", "noise", "bias", "±", "spread", "mean error", "in 1σ", "in 2σ"];
  return rows.length > 0 ? [cut(heading, rows, 3)] : [];
}

export function describeStudy({ summary, reused, results, report }: RunOutcome, paths: RunPaths): string {
  const variants = summary.study?.variants ?? [];
  const each = counted(summary.spectra / variants.length, "spectrum", "spectra");
  const heading = `${counted(variants.length, "variant")} on ${each}${reused > 0 ? `; ${counted(reused, "fit")} reused from an earlier run` : ""}`;
  const diagnoses = describeDiagnoses(summary, paths).join("\n");
  return [heading, comparison(variants), ...recovery(variants), diagnoses, `Results: ${results}\nReport: ${report}`]
    .filter(Boolean)
    .join("\n\n");
}
