import type { Night } from "../../shared/protocol/nights.js";
import { element, section, table } from "./elements.js";
import { ALERT, axis, COLOURS, draw, figure, plotArea, type Trace } from "./plots.js";

export function showNights(nights: Night[]): void {
  const home = section("night-by-night", "Night by night");
  const figures = element("div", "figures");
  const { outcome, problems = [] } = nights[nights.length - 1];
  const headline = outcome === "failed" ? "The latest night failed." : "The latest night has problems.";
  if (problems.length > 0) home.append(element("p", "warning", [headline, ...problems].join(" ")));
  home.append(
    element(
      "p",
      "hint",
      "The median of each night's new spectra, ± their median absolute deviation. Diamonds mark drift.",
    ),
    figures,
  );
  for (const name of new Set(nights.flatMap(({ parameters }) => Object.keys(parameters)))) {
    const own = nights.filter(({ parameters }) => Object.hasOwn(parameters, name));
    const drifted = own.map((night) => night.drifted.some(({ parameter }) => parameter === name));
    const medians: Trace = {
      mode: "lines+markers",
      x: own.map(({ finished }) => finished),
      y: own.map(({ parameters }) => parameters[name].median),
      error_y: { type: "data", array: own.map(({ parameters }) => parameters[name].mad), thickness: 1 },
      marker: {
        size: 8,
        color: drifted.map((is) => (is ? ALERT : COLOURS[0])),
        symbol: drifted.map((is) => (is ? "diamond" : "circle")),
      },
    };
    void draw(plotArea(figure(figures, name)), `${name} by night`, [medians], {
      xaxis: axis("finished (UTC)"),
      yaxis: axis(name),
    });
  }
  const rows = nights
    .toReversed()
    .map(({ finished, outcome, files, spectra, rows, problems = [], drifted, notices }) => [
      ...[finished.slice(0, 19).replace("T", " "), outcome, files, spectra, rows],
      [...problems, ...drifted.map(({ message }) => message), ...notices].join(" "),
    ]);
  home.append(table(["finished (UTC)", "outcome", "new files", "new spectra", "all rows", "notes"], rows));
}
