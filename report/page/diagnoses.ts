import type { Diagnosis, DiagnosisPlot } from "../../shared/protocol/diagnoses.js";
import { describeChange } from "../../shared/recipe/change-text.js";
import { element, section } from "./elements.js";
import { ALERT, axis, draw, plotArea, type Trace } from "./plots.js";

export function showDiagnoses(diagnoses: Diagnosis[]): void {
  const home = section("diagnoses", "Reasons to doubt these numbers");
  for (const { kind, message, change, plot } of diagnoses) {
    const words = element("div", "", element("h3", "warning", kind), element("p", "", message));
    if (change)
      words.append(
        element("p", "hint", "Change in the recipe:"),
        element("pre", "", describeChange(change).join("\n")),
      );
    const card = home.appendChild(element("div", "diagnosis", words));
    if (plot) drawEvidence(plotArea(card), kind, plot);
  }
  if (diagnoses.some(({ change }) => change))
    home.append(
      element("p", "hint", "To change the recipe so: ", element("code", "", "fitmill mend OUT RECIPE --write")),
    );
}

function drawEvidence(
  area: HTMLElement,
  name: string,
  { x_label, y_label, x, y, expected, band }: DiagnosisPlot,
): void {
  const edge = (widths: number[], sign: number): Trace => ({
    mode: "lines",
    x,
    y: expected.map((value, at) => value + sign * widths[at]),
    line: { width: 0 },
    hoverinfo: "skip",
    showlegend: false,
  });
  const noise: Trace[] = band
    ? [edge(band, -1), { ...edge(band, 1), fill: "tonexty", fillcolor: "#dde1e6", name: "noise", showlegend: true }]
    : [];
  const traces: Trace[] = [
    ...noise,
    { mode: "lines", x, y: expected, name: "expected", line: { color: "#566270", width: 1, dash: "dash" } },
    { mode: x.length > 40 ? "lines" : "lines+markers", x, y, name: "found", line: { color: ALERT, width: 1.5 } },
  ];
  void draw(area, name, traces, { xaxis: axis(x_label), yaxis: axis(y_label), showlegend: true });
}
