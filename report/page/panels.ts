import type { Histogram, Illustrations, Panel, PanelColumn } from "../content.js";
import { counted, element, section, withUnit } from "./elements.js";
import type { Inspector } from "./inspector.js";
import { askForPanel, IS_LIVE } from "./live.js";
import {
  ALERT,
  axis,
  COLOUR_SCALE,
  COLOURS,
  clear,
  colourBar,
  draw,
  figure,
  type Layout,
  type Plot,
  plotArea,
  type Trace,
  unpack,
} from "./plots.js";
import { regionMarks } from "./regions.js";

/** A chooser of the run's maps and series, and the plots of the one chosen. */
export function showPanels(groups: Illustrations["groups"], inspector: Inspector): void {
  const home = section("parameters", "Parameters");
  const chooser = element("select", "", ...groups.map(({ name }) => element("option", "", name)));
  const body = element("div");
  chooser.ariaLabel = "Source";
  home.append(groups.length > 1 ? chooser : element("h3", "", groups[0].name), body);
  const show = async (): Promise<void> => {
    const group = chooser.selectedIndex;
    const absent = "This one did not fit into the file. To see it, run: fitmill view OUT";
    const panel =
      groups[group].panel ?? (IS_LIVE ? await askForPanel(group).catch((error: Error) => error.message) : absent);
    if (group !== chooser.selectedIndex) return;
    clear(body);
    if (typeof panel === "string") body.append(element("p", "hint", panel));
    else showPanel(body, group, panel, inspector);
  };
  chooser.onchange = show;
  void show();
}

function showPanel(body: HTMLElement, group: number, panel: Panel, inspector: Inspector): void {
  const thinned = `Of ${counted(panel.spectra)} spectra an even selection is drawn${IS_LIVE ? "; zoom in for all" : ""}. Histograms count all.`;
  const hints = [
    panel.outliers.length > 0 ? "Rings mark outliers." : "",
    panel.regions.length > 0 ? "Outlines mark regions." : "",
    "Blank: no converged fit, or the peak is not detected.",
    IS_LIVE ? "Click for a spectrum and its fit." : "",
    panel.isThinned ? thinned : "",
  ];
  const figures = element("div", "figures");
  body.append(element("p", "hint", hints.join(" ")), figures);
  panel.columns.forEach(async (column, position) => {
    const frame = figure(figures, withUnit(column.name, column.unit));
    if (!column.range) return frame.append(element("p", "hint", "No value is known."));
    const area = plotArea(frame);
    if (column.histogram) drawHistogram(plotArea(frame, "low"), column, column.histogram);
    let rows = unpack(panel.rows);
    const marks = outlierMarks(panel, position);
    const plot = await draw(area, column.name, [valuesTrace(panel, column), marks], {
      ...layoutOf(panel, column),
      ...regionMarks(panel),
    });
    let current = panel;
    plot.on("plotly_click", ({ points: [point] }) => {
      const { layout } = current;
      const at = point.pointNumber as number | [number, number];
      const place = typeof at === "number" ? at : at[0] * (layout.kind === "grid" ? layout.xs.length : 0) + at[1];
      const row = point.curveNumber === 1 ? panel.outliers[place].row : rows[place];
      if (row >= 0) void inspector.show(row);
    });
    if (!IS_LIVE || !panel.isThinned) return;
    onZoom(plot, async (x, y) => {
      current = x && y ? await askForPanel(group, { column: column.name, x, y }).catch(() => panel) : panel;
      rows = unpack(current.rows);
      const detail = current === panel ? column : { ...current.columns[0], range: column.range };
      await draw(area, column.name, [valuesTrace(current, detail), marks], plot.layout);
    });
  });
}

type Range = [number, number];

/** Calls back with the ranges in view, or with none when the whole is. */
function onZoom(plot: Plot, redraw: (x?: Range, y?: Range) => Promise<void>): void {
  let queue = Promise.resolve();
  plot.on("plotly_relayout", (change) => {
    const keys = Object.keys(change);
    const [x, y] = [plot.layout.xaxis?.range, plot.layout.yaxis?.range] as Range[];
    if (keys.some((key) => key.endsWith("autorange"))) queue = queue.then(() => redraw());
    else if (keys.some((key) => key.includes("range"))) queue = queue.then(() => redraw(x, y));
  });
}

function valuesTrace({ layout }: Panel, { values: packed, errors, range, name, unit }: PanelColumn): Trace {
  const values = unpack(packed);
  const [low, high] = range ?? [0, 1];
  const colorbar = colourBar(unit);
  if (layout.kind === "grid") {
    const { xs, ys } = layout;
    const z = ys.map((_, line) => values.slice(line * xs.length, (line + 1) * xs.length));
    const hovertemplate = "%{z:.6g} at %{x}, %{y}<extra></extra>";
    return {
      type: "heatmap",
      x: xs,
      y: ys,
      z,
      zmin: low,
      zmax: high,
      colorscale: COLOUR_SCALE,
      colorbar,
      hovertemplate,
    };
  }
  if (layout.kind === "sites") {
    const size = Math.max(3, Math.min(18, 170 / Math.sqrt(values.length)));
    return {
      mode: "markers",
      x: unpack(layout.x),
      y: unpack(layout.y),
      marker: {
        size,
        color: values,
        opacity: values.map((value) => (Number.isNaN(value) ? 0.1 : 1)),
        cmin: low,
        cmax: high,
        colorscale: COLOUR_SCALE,
        colorbar,
      },
      hovertemplate: "%{marker.color:.6g} at %{x}, %{y}<extra></extra>",
    };
  }
  return {
    mode: "markers",
    x: unpack(layout.at),
    y: values,
    uid: name,
    error_y: errors && { type: "data", array: unpack(errors), thickness: 1, width: 0 },
    marker: { size: values.length > 200 ? 3 : 6, color: COLOURS[0] },
    hoverinfo: "x+y",
  };
}

function outlierMarks({ outliers, layout, spectra }: Panel, position: number): Trace {
  const size = layout.kind === "sites" ? Math.max(8, Math.min(24, 230 / Math.sqrt(spectra))) : 8;
  return {
    mode: "markers",
    x: outliers.map(({ x }) => x),
    y: outliers.map(({ y, values }) => (layout.kind === "series" ? values[position] : y)),
    marker: { symbol: "circle-open", size, color: ALERT, line: { width: 1.5 } },
    // On a map a ring would take the clicks of the pixels around it.
    hoverinfo: layout.kind === "series" ? "x+y" : "skip",
  };
}

function layoutOf({ layout }: Panel, { name, unit }: PanelColumn): Layout {
  if (layout.kind === "series") return { xaxis: axis(layout.name), yaxis: axis(withUnit(name, unit)) };
  const edges = (centres: number[]): Range => {
    const [first, last] = [centres[0], centres[centres.length - 1]];
    const half = (last - first) / (2 * (centres.length - 1));
    return [first - half, last + half];
  };
  const [x, y] =
    layout.kind === "grid" ? [layout.xs, layout.ys].map((centres) => ({ range: edges(centres) })) : [{}, {}];
  return {
    xaxis: axis("map_x", { constrain: "domain", showgrid: false, ...x }),
    yaxis: axis("map_y", { constrain: "domain", showgrid: false, scaleanchor: "x", ...y }),
  };
}

function drawHistogram(
  area: HTMLElement,
  { name, unit }: PanelColumn,
  { from, step, counts, beyond }: Histogram,
): void {
  const bars: Trace = {
    type: "bar",
    x: counts.map((_, bin) => from + (bin + 0.5) * step),
    y: counts,
    width: step,
    hoverinfo: "x+y",
  };
  const title = withUnit(name, unit) + (beyond > 0 ? `; ${counted(beyond)} beyond` : "");
  void draw(area, `${name} histogram`, [bars], { xaxis: axis(title), yaxis: axis("spectra") });
}
