import type { Panel, ReportContent } from "../content.js";
import { counted, element, section, shown, table } from "./elements.js";
import type { Inspector } from "./inspector.js";
import type { Layout } from "./plots.js";

/** More numbers would hide the map. */
const MOST_LABELS = 40;
const OUTLINE = "#e6007e";

export function showRegions(
  { summary: { regions = [], region_count = 0 } }: ReportContent,
  inspector: Inspector,
): void {
  if (regions.length === 0) return;
  const skipped = regions[0].variant === undefined ? 1 : 0;
  const rows = regions.map(({ variant, region, source, differences, message }) =>
    [variant, region, source, shown(differences[0].contrast, 3), message].slice(skipped),
  );
  const part =
    regions.length < region_count ? ` These are ${counted(regions.length)} of ${counted(region_count)}.` : "";
  section("regions", "Regions").append(
    element("p", "hint", `Small patches unlike their surroundings. The contrast is in standard deviations.${part}`),
    table(
      ["variant", "region", "source", "contrast", "where, and how it differs"].slice(skipped),
      rows,
      (at) => void inspector.show(regions[at].row),
    ),
  );
}

/** Outlines on a map, and bands across a series, each with its number. */
export function regionMarks({ regions, layout }: Panel): Layout {
  if (regions.length === 0) return {};
  const yref = layout.kind === "series" ? "paper" : "y";
  const path = regions.flatMap(({ edges }) => edges.map(([x0, y0, x1, y1]) => `M${x0},${y0}L${x1},${y1}`)).join("");
  return {
    // White beneath, so that it shows on any colour.
    shapes: [
      { type: "path", path, yref, line: { color: "white", width: 3 } },
      { type: "path", path, yref, line: { color: OUTLINE, width: 1.5 } },
    ],
    annotations: (regions.length <= MOST_LABELS ? regions : []).map(({ region, edges }) => ({
      text: String(region),
      x: Math.max(...edges.map(([, , x]) => x)),
      y: Math.max(...edges.map(([, , , y]) => y)),
      yref,
      xanchor: "left",
      yanchor: "top",
      showarrow: false,
      borderpad: 0,
      bgcolor: "white",
      font: { color: OUTLINE, size: 10 },
    })),
  };
}
