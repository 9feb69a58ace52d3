import type { Curves, FitPicture, RowLabel } from "../content.js";
import { element, table, withUnit } from "./elements.js";
import {
  ALERT,
  axis,
  COLOUR_SCALE,
  COLOURS,
  colourBar,
  draw,
  figure,
  plain,
  plotArea,
  type Trace,
  unpack,
} from "./plots.js";
import { drawCorner, drawCrossSection } from "./uncertainty-plots.js";

const MOST_IMAGE_CELLS = 200;
/** Neighbouring orders are drawn this many decades apart. */
const DECADES_AN_ORDER = 2;

function labelOf({ source, index, variant }: RowLabel): string {
  return `${source}, spectrum ${index}${variant === undefined ? "" : `, ${variant}`}`;
}

export function drawFit(parent: HTMLElement, picture: FitPicture, size: "" | "tall" = ""): void {
  const name = labelOf(picture);
  const frame = figure(parent, name, ...picture.notes.map((note) => element("small", "hint", note)));
  for (const { dataset, curves } of picture.members ?? [{ dataset: undefined, curves: picture.curves }]) {
    const title = dataset ? `${name}, ${dataset}` : name;
    if (dataset) frame.append(element("small", "hint", dataset));
    if (curves?.kind === "image") drawImages(frame, title, curves);
    else if (curves?.kind === "orders") drawOrders(plotArea(frame, "tall"), title, curves);
    else if (curves) drawCurves(plotArea(frame, size), title, curves);
  }
  for (const section of picture.crossSections ?? []) drawCrossSection(frame, name, section);
  if (!picture.posterior) return;
  const corner = figure(parent, `Posterior of ${name}`);
  corner.classList.toggle("wide", picture.posterior.length > 5);
  drawCorner(corner, name, picture.posterior);
}

export function valuesTable({ values }: FitPicture): HTMLElement {
  const rows = values.map(({ name, value, error, unit }) => [name, value, error && Number(error.toPrecision(2)), unit]);
  return table(["parameter", "value", "±", "unit"], rows);
}

function residualTitle({ isWeighted }: Curves): string {
  return isWeighted ? "residual / σ" : "residual";
}

function drawCurves(area: HTMLElement, name: string, curves: Curves): void {
  const [y, used] = [unpack(curves.y), unpack(curves.used)];
  // Several coordinates have no one order, so the points are simply counted.
  const [{ name: xName, values }] = curves.axes;
  const x = curves.axes.length === 1 ? unpack(values) : y.map((_, i) => i);
  const only = (all: number[], flag: number): number[] => all.map((value, i) => (used[i] === flag ? value : NaN));
  const traces: Trace[] = [
    { name: "data", x, y: only(y, 1), mode: "markers", marker: { size: 4, color: "#7b8794" } },
    ...curves.components.map(
      (component, i): Trace => ({
        name: plain(component.name),
        x,
        y: unpack(component.values),
        mode: "lines",
        line: { width: 1, color: COLOURS[i % COLOURS.length] },
      }),
    ),
    { name: "fit", x, y: unpack(curves.model), mode: "lines", line: { width: 1.8, color: ALERT } },
    {
      name: "residual",
      x,
      y: only(unpack(curves.residual), 1),
      yaxis: "y2",
      mode: "lines",
      line: { width: 1, color: "#3d4852" },
      showlegend: false,
    },
  ];
  if (used.includes(0))
    traces.push({
      name: "left out",
      x,
      y: only(y, 0),
      mode: "markers",
      marker: { symbol: "x-thin-open", size: 5, color: "black" },
    });
  const type = curves.kind === "log" ? "log" : "linear";
  void draw(area, name, traces, {
    showlegend: true,
    xaxis: axis(curves.axes.length === 1 ? withUnit(xName, curves.xUnit) : "point", { anchor: "y2", type }),
    yaxis: axis("intensity", { domain: [0.28, 1], type }),
    yaxis2: axis(residualTitle(curves), { domain: [0, 0.22], zeroline: true }),
  });
}

/** Pixels are averaged into square cells, since a pattern need not lie on a lattice. */
function drawImages(frame: HTMLElement, name: string, curves: Curves): void {
  const [qx, qy] = ["qx", "qy"].map((wanted) =>
    unpack(curves.axes.find((one) => one.name === wanted)?.values ?? curves.y),
  );
  const span = (values: number[]): [number, number] => [
    values.reduce((a, b) => Math.min(a, b)),
    values.reduce((a, b) => Math.max(a, b)),
  ];
  const [[left, right], [bottom, top]] = [span(qx), span(qy)];
  const side = Math.max(right - left, top - bottom) / Math.min(MOST_IMAGE_CELLS, Math.sqrt(qx.length) - 1) || 1;
  const [columns, lines] = [right - left, top - bottom].map((length) => Math.round(length / side) + 1);
  const binned = (values: number[]): number[][] => {
    const cells = Array.from({ length: lines }, () => Array.from({ length: columns }, () => ({ sum: 0, count: 0 })));
    values.forEach((value, i) => {
      const cell = cells[Math.round((qy[i] - bottom) / side)][Math.round((qx[i] - left) / side)];
      if (Number.isFinite(value)) [cell.sum, cell.count] = [cell.sum + value, cell.count + 1];
    });
    return cells.map((line) => line.map(({ sum, count }) => sum / count));
  };
  const logs = (values: number[]): number[][] =>
    binned(values).map((line) => line.map((value) => (value > 0 ? Math.log10(value) : NaN)));
  const data = logs(unpack(curves.y));
  const [zmin, zmax] = span(
    [...data.flat().filter(Number.isFinite), 0].slice(0, data.flat().some(Number.isFinite) ? -1 : 1),
  );
  const images: [string, Trace & { zmid?: number }][] = [
    ["log10 data", { z: data, zmin, zmax }],
    ["log10 fit", { z: logs(unpack(curves.model)), zmin, zmax }],
    [residualTitle(curves), { z: binned(unpack(curves.residual)), colorscale: "RdBu", zmid: 0 }],
  ];
  for (const [title, image] of images) {
    const trace: Trace = {
      type: "heatmap",
      x0: left,
      dx: side,
      y0: bottom,
      dy: side,
      colorscale: COLOUR_SCALE,
      colorbar: colourBar(title),
      ...image,
    } as Trace;
    void draw(plotArea(frame), `${name} ${title}`, [trace], {
      xaxis: axis(withUnit("qx", curves.xUnit), { constrain: "domain" }),
      yaxis: axis(withUnit("qy", curves.xUnit), { scaleanchor: "x", constrain: "domain" }),
    });
  }
}

function drawOrders(area: HTMLElement, name: string, curves: Curves): void {
  const [qx, qz] = ["qx", "qz"].map((wanted) =>
    unpack(curves.axes.find((one) => one.name === wanted)?.values ?? curves.y),
  );
  const [y, model] = [unpack(curves.y), unpack(curves.model)];
  const byQx = [...qx.keys()].sort((a, b) => qx[a] - qx[b]);
  const gap = 0.01 * (qx[byQx[byQx.length - 1]] - qx[byQx[0]]);
  const orders: number[][] = [];
  byQx.forEach((point, rank) => {
    if (rank === 0 || qx[point] - qx[byQx[rank - 1]] > gap) orders.push([]);
    orders[orders.length - 1].push(point);
  });
  const traces = orders.flatMap((points, order): Trace[] => {
    points.sort((a, b) => qz[a] - qz[b]);
    const shifted = (values: number[]): number[] => points.map((i) => Math.log10(values[i]) - DECADES_AN_ORDER * order);
    const common = { x: points.map((i) => qz[i]), name: `qx ${qx[points[0]].toPrecision(3)}` };
    const color = COLOURS[order % COLOURS.length];
    return [
      { ...common, y: shifted(y), mode: "markers", marker: { size: 3, color } },
      { ...common, y: shifted(model), mode: "lines", line: { width: 1.2, color } },
    ];
  });
  void draw(area, name, traces, {
    xaxis: axis(withUnit("qz", curves.xUnit)),
    yaxis: axis(`log10 intensity, each order ${DECADES_AN_ORDER} lower`),
  });
}
