import type { ReportContent } from "../content.js";
import { counted, element, section, table } from "./elements.js";
import { axis, colourBar, draw, figure, plain, plotArea, type Trace } from "./plots.js";

export function showCounts(home: HTMLElement, { summary }: ReportContent): void {
  const { spectra, sources, status, outliers, rescued, not_detected = {}, unreadable } = summary;
  const counts: [string, number | undefined][] = [
    [spectra === 1 ? "spectrum" : "spectra", spectra],
    [sources === 1 ? "file" : "files", sources],
    ...Object.entries(status).filter(([name, count]) => count > 0 || name === "converged"),
    ["rescued", rescued],
    ["outliers", outliers],
    [summary.region_count === 1 ? "region" : "regions", summary.region_count || undefined],
    ...Object.entries(not_detected).flatMap(([peak, count]): [string, number][] =>
      count > 0 ? [[`${peak} not detected`, count]] : [],
    ),
  ];
  const tiles = counts.flatMap(([name, count]) =>
    count === undefined ? [] : element("div", "tile", element("strong", "", counted(count)), name),
  );
  home.append(element("div", "tiles", ...tiles));
  const shared = Object.entries(summary.shared?.status === "converged" ? summary.shared.parameters : {});
  const rows = shared.map(([name, { value, error }]) => [name, value, error && Number(error.toPrecision(2))]);
  if (rows.length > 0) home.append(table(["shared by all spectra", "value", "±"], rows));
  if (unreadable.length === 0) return;
  home.append(
    element("p", "warning", "Some files could not be read; summary.json lists them all."),
    table(
      ["file", "cause"],
      unreadable.map(({ source, message }) => [source, message]),
    ),
  );
}

export function showStatistics({ summary }: ReportContent): void {
  const { parameters, without_outliers: usual, correlations } = summary;
  if (Object.keys(parameters).length === 0) return;
  const home = section("statistics", "Statistics");
  const heading = ["parameter", "count", "median", "mean", "sd", "min", "max", "weighted mean", "±"];
  const rows = Object.entries(parameters).map(([name, all]) => {
    const clean = usual?.parameters[name];
    return [
      name,
      all.count,
      all.median,
      all.mean,
      all.sd,
      all.min,
      all.max,
      all.weighted_mean,
      all.weighted_mean_err,
      clean?.mean,
      clean?.sd,
    ];
  });
  home.append(
    element("p", "hint", "Over the converged fits of all files; summary.json has them file by file."),
    table([...heading, "mean without outliers", "sd without outliers"], rows),
  );
  if (!correlations?.matrix.some((line, i) => line.some((value, j) => i !== j && value !== null))) return;
  const places = [...correlations.columns.keys()];
  const ticks = { tickvals: places, ticktext: correlations.columns.map(plain), constrain: "domain" as const };
  const cells: Trace = {
    type: "heatmap",
    z: correlations.matrix,
    zmin: -1,
    zmax: 1,
    colorscale: "RdBu",
    colorbar: colourBar("r"),
    hoverinfo: "z",
  };
  const frame = figure(home, "Correlations between spectra, without outliers");
  frame.style.maxWidth = "560px";
  void draw(plotArea(frame, "tall"), "correlations", [cells], {
    xaxis: axis("", ticks),
    yaxis: axis("", { ...ticks, autorange: "reversed", scaleanchor: "x" }),
  });
}

export function showRun({ facts, recipe }: ReportContent): void {
  section("run", "What ran").append(
    table([], facts),
    element("h3", "", "Recipe, with its defaults"),
    element("pre", "", recipe),
  );
}
