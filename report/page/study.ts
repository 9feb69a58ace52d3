import type { ShownVariant } from "../content.js";
import { element, section, table } from "./elements.js";
import { axis, draw, figure, plain, plotArea, type Trace } from "./plots.js";

const MOST_BARS = 30;
const MOST_RECOVERIES = 2000;

export function showStudy(variants: ShownVariant[]): void {
  const home = section("study", "Comparison of the variants");
  const sorted = variants.toSorted((a, b) => a.group - b.group || (a.ranking?.rank ?? 0) - (b.ranking?.rank ?? 0));
  home.append(
    element("p", "hint", "Variants are ranked by BIC within a group: those that fit the same points."),
    table(
      ["variant", "group", "free", "converged", "median chi2_reduced", "rank", "ΔBIC", "ΔAIC", "wins, %"],
      sorted.map(({ name, group, free_parameters, status, chi2_reduced, ranking }) => [
        ...[name, group, free_parameters, status.converged, chi2_reduced.median],
        ...[ranking?.rank, ranking?.delta_bic, ranking?.delta_aic, ranking && 100 * ranking.share_won],
      ]),
    ),
  );
  const figures = home.appendChild(element("div", "figures"));
  const best = sorted.slice(0, MOST_BARS);
  const measures: [string, (variant: ShownVariant) => number | null][] = [
    ["ΔBIC", ({ ranking }) => ranking?.delta_bic ?? null],
    ["share of spectra won", ({ ranking }) => ranking?.share_won ?? null],
    ["median chi2_reduced", ({ chi2_reduced }) => chi2_reduced.median],
  ];
  for (const [title, measure] of measures) {
    if (best.every((variant) => measure(variant) === null)) continue;
    const places = [...best.keys()];
    const bars: Trace = { type: "bar", orientation: "h", x: best.map(measure), y: places, hoverinfo: "x" };
    const ticktext = best.map(({ name }) => plain(name.length > 30 ? `…${name.slice(-29)}` : name));
    const yaxis = axis("", { tickvals: places, ticktext, autorange: "reversed" });
    void draw(plotArea(figure(figures, title)), title, [bars], { xaxis: axis(title), yaxis });
  }

  const recoveries = variants.flatMap(({ name, simulated = [] }) =>
    simulated.flatMap(({ truth, noise, parameters }) =>
      Object.entries(parameters).map(([column, found]) => [
        name,
        Object.entries(truth)
          .map(([key, value]) => `${key}=${value}`)
          .join(", "),
        ...[
          noise,
          column,
          found.bias,
          found.bias_err,
          found.spread,
          found.mean_error,
          found.coverage_1,
          found.coverage_2,
        ],
      ]),
    ),
  );
  if (recoveries.length === 0) return;
  const heading = ["variant", "truth", "noise", "parameter", "bias", "±", "spread", "mean error", "in 1σ", "in 2σ"];
  home.append(
    element("h3", "", "Recovery of the simulated truth"),
    table(heading, recoveries.slice(0, MOST_RECOVERIES)),
  );
}
