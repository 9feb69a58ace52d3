import { FIT_STATUSES } from "../shared/protocol/fit-results.js";
import type { RunOutcome, Statistics, Summary } from "../shared/protocol/run.js";
import { describeDiagnoses, type RunPaths } from "./diagnoses.js";
import { counted, grouped, rounded, table } from "./layout.js";

// summary.json has them all.
const MOST_PARAMETERS = 30;
const MOST_REGIONS = 3;
const MOST_UNREADABLE = 20;

export function describeOutcome({ summary, reused, results, report }: RunOutcome, paths: RunPaths): string {
  const statuses = FIT_STATUSES.filter((status) => summary.status[status] > 0);
  const counts = statuses.map((status) => `${grouped(summary.status[status])} ${status}`).join(", ");
  const lines = [
    `${counted(summary.spectra, "spectrum", "spectra")} in ${counted(summary.sources, "file")}: ${counts}`,
  ];
  if (reused > 0) lines.push(`${counted(reused, "fit")} reused from an earlier run.`);
  if (summary.status.converged < summary.spectra) lines.push("The reason column says why a fit did not converge.");
  if (summary.rescued > 0) lines.push(`${counted(summary.rescued, "fit")} rescued from another start.`);
  for (const [peak, count] of Object.entries(summary.not_detected))
    if (count > 0) lines.push(`${peak} is not detected in ${counted(count, "spectrum", "spectra")}.`);
  if (summary.outliers > 0)
    lines.push(`${counted(summary.outliers, "outlier")}; fitmill export --outliers lists them.`);
  if (summary.region_count) lines.push(describeRegions(summary));
  if (summary.shared?.status === "converged") {
    for (const [name, { value, error }] of Object.entries(summary.shared.parameters))
      lines.push(`${name} = ${rounded(value)}${error === null ? "" : ` ± ${rounded(error, 2)}`}, shared by all.`);
  }
  if (summary.status.converged > 0) {
    const parameters = Object.entries(summary.parameters);
    const shown: [string, Statistics][] = [
      ...parameters.slice(0, MOST_PARAMETERS),
      ["chi2_reduced", summary.chi2_reduced],
    ];
    const rows =
      summary.spectra === 1
        ? [
            ["parameter", "value", "error"],
            ...shown.map(([name, { median }]) => [
              name,
              rounded(median),
              rounded(summary.parameters[name]?.weighted_mean_err ?? null, 2),
            ]),
          ]
        : [["converged fits", "median", "sd", "min", "max"], ...shown.map(statisticsRow)];
    lines.push("", table(rows, 1));
    if (parameters.length > MOST_PARAMETERS)
      lines.push(`and ${parameters.length - MOST_PARAMETERS} more in summary.json`);
  }
  const diagnoses = describeDiagnoses(summary, paths);
  if (diagnoses.length > 0) lines.push("", ...diagnoses);
  return [...lines, "", `Results: ${results}`, `Report: ${report}`].join("\n");
}

function describeRegions({ regions = [], region_count: count = 0 }: Summary): string {
  const heading = `${counted(count, "region")} unlike ${count === 1 ? "its" : "their"} surroundings`;
  const strongest = regions.toSorted((a, b) => b.differences[0].contrast - a.differences[0].contrast);
  const lines = strongest
    .slice(0, MOST_REGIONS)
    .sort((a, b) => a.region - b.region)
    .map(({ region, source, message }) => `  ${region}. ${source}, ${message}`);
  return [`${heading}${count > lines.length ? "; the strongest" : ""}:`, ...lines].join("\n");
}

function statisticsRow([name, { median, sd, min, max }]: [string, Statistics]): string[] {
  return [name, rounded(median), rounded(sd, 3), rounded(min), rounded(max)];
}

export function describeUnreadable({ unreadable }: RunOutcome): string {
  const lines = unreadable.slice(0, MOST_UNREADABLE).map(({ message }) => `  ${message}`);
  if (unreadable.length > lines.length)
    lines.push(`  and ${grouped(unreadable.length - lines.length)} more in summary.json`);
  return [`${counted(unreadable.length, "file")} could not be read:`, ...lines].join("\n");
}
