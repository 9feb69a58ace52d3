import { type Arrangement, gridSteps } from "../../analysis/arrangement.js";
import { detectPeaks, FAINT, type ResultTable } from "../../analysis/detection.js";
import { flagsOf, maskBelow } from "../../analysis/flags.js";
import { highest } from "../../analysis/notable-rows.js";
import { quantiles } from "../../shared/numerics/quantiles.js";
import { sampleOf, spreadRows, valuesAt } from "../../shared/numerics/robust.js";
import type { Quantity } from "../../shared/protocol/fit-results.js";
import type { Panel, PanelColumn, PanelLayout, PanelWindow } from "../content.js";
import { pack, packExactly } from "../packing.js";
import { histogramOf } from "./histogram.js";
import { outlinedRows, outlinesOf } from "./outlines.js";

const MOST_CELLS = 250_000;
/** Each is an element of the page, and a browser slows down beyond this. */
const MOST_MARKERS = 4000;
const MOST_ERROR_BARS = 300;
const MOST_RINGS = 300;

export type Plotted = Pick<Quantity, "column" | "component" | "isHeight"> & { unit: string };

export interface PanelPlan {
  quantities: readonly Quantity[];
  plotted: Plotted[];
  detection: number;
  /** The most spectra to show. */
  room: number;
}

export interface PanelRequest extends PanelPlan {
  /** `resultRow` gives the number, among all the results, of one of its rows. */
  table: ResultTable & { resultRow(row: number): number };
  arrangement: Arrangement;
  window?: PanelWindow;
  /** If the table holds only the drawn and the marked rows of so many `spectra`. `isEven` tells their `evenRows`. */
  excerpt?: { spectra: number; isEven(row: number): boolean };
}

export function buildPanel(request: PanelRequest): Panel {
  const { table, arrangement, quantities, plotted, detection, excerpt } = request;
  const { layout, picked, isThinned } = layOut(request);
  const status = table.texts("status");
  const scores = table.numbers("outlier_score");
  const detections = detectPeaks(table, quantities, detection);
  const flagged: number[] = [];
  for (let row = 0; row < scores.length; row++) if (scores[row] > 0) flagged.push(row);
  const ringed = flagged.toSorted((a, b) => scores[b] - scores[a] || a - b).slice(0, MOST_RINGS);
  const outliers = ringed.map((row): Panel["outliers"][number] => {
    const [x, y] = arrangement.kind === "map" ? [arrangement.x[row], arrangement.y[row]] : [arrangement.at[row], 0];
    return { row: table.resultRow(row), x, y, values: [] };
  });
  const hasConverged = flagsOf(status, "converged");

  const values = new Float64Array(table.rows);
  const columns = plotted.map(({ column, component, isHeight, unit }): PanelColumn => {
    table.numbers(column, values);
    const states = detections.get(component);
    const hideUndetected = (): void => {
      if (states) maskBelow(values, states, FAINT);
    };
    maskBelow(values, hasConverged);
    // A height near zero says that the peak is absent; its other parameters are then noise.
    if (!isHeight) hideUndetected();
    const shown = valuesAt(values, picked);
    const outlying = flagged.map((row) => values[row]);
    for (const [i, row] of ringed.entries()) outliers[i].values.push(values[row]);
    for (const row of flagged) values[row] = NaN;
    const range = rangeOf(values) ?? rangeOf(shown);
    for (const [i, row] of flagged.entries()) values[row] = outlying[i];
    hideUndetected();
    const hasBars = layout.kind === "series" && picked.length <= MOST_ERROR_BARS;
    return {
      name: column,
      unit,
      values: pack(shown, range && range[0] > range[1] / 2 ? range[0] : 0),
      errors: hasBars ? pack(valuesAt(table.numbers(`${column}_err`), picked)) : undefined,
      range,
      histogram: range ? histogramOf(values, range) : undefined,
    };
  });
  const rows = packExactly(Float64Array.from(picked, (row) => (row < 0 ? NaN : table.resultRow(row))));
  const regions = outlinesOf(table.numbers("region", values), arrangement);
  return { spectra: excerpt?.spectra ?? table.rows, isThinned, layout, rows, columns, outliers, regions };
}

function rangeOf(values: Float64Array): [number, number] | null {
  const sample = sampleOf(values);
  if (sample.length === 0) return null;
  const [low, high] = quantiles(sample, sample.length > 200 ? [0.005, 0.995] : [0, 1]);
  return [low, high];
}

/** The rows of a grid that a panel with this much room draws. */
export function rowsOnLattice(arrangement: Arrangement, room: number): Int32Array {
  return layOut({ arrangement, room }).picked.filter((row) => row >= 0);
}

/** The same for a series or scattered sites. */
export function evenRows(rows: number, room: number): Int32Array {
  return spreadRows(rows, Math.min(room, MOST_MARKERS));
}

/** The rows that a panel may ring or outline. */
export function markedRows(table: ResultTable): number[] {
  const ringed = highest(table.numbers("outlier_score"), MOST_RINGS);
  return [...ringed, ...[...outlinedRows(table.numbers("region")).values()].flat()];
}

/** `picked` holds the table's rows in the order in which they are drawn, and −1 for an empty cell. */
function layOut({
  arrangement,
  room,
  window,
  excerpt,
}: Pick<PanelRequest, "arrangement" | "room" | "window" | "excerpt">): {
  layout: PanelLayout;
  picked: Int32Array;
  isThinned: boolean;
} {
  const isIn = (value: number, range?: [number, number]): boolean =>
    !range || (value >= Math.min(...range) && value <= Math.max(...range));
  if (arrangement.kind === "map" && arrangement.grid) {
    const { x, y, grid } = arrangement;
    const inView = (centres: Float64Array, range?: [number, number]): number[] =>
      [...centres.keys()].filter((i) => [-1, 0, 1].some((step) => isIn(centres[i + step], range)));
    const [across, up] = [inView(grid.xs, window?.x), inView(grid.ys, window?.y)];
    let stride = 1;
    while (Math.ceil(across.length / stride) * Math.ceil(up.length / stride) > Math.min(room, MOST_CELLS)) stride++;
    const [columns, lines] = [across, up].map((all) => all.filter((_, i) => i % stride === 0));
    const picked = new Int32Array(columns.length * lines.length).fill(-1);
    const [stepsAcross, stepsUp] = [gridSteps(grid.xs, x), gridSteps(grid.ys, y)];
    for (let row = 0; row < x.length; row++) {
      const line = (stepsUp[row] - lines[0]) / stride;
      if (!Number.isInteger(line) || line < 0 || line >= lines.length) continue;
      const column = (stepsAcross[row] - columns[0]) / stride;
      if (Number.isInteger(column) && column >= 0 && column < columns.length)
        picked[line * columns.length + column] = row;
    }
    const layout: PanelLayout = { kind: "grid", xs: columns.map((i) => grid.xs[i]), ys: lines.map((i) => grid.ys[i]) };
    return { layout, picked, isThinned: stride > 1 };
  }
  const [x, y] = arrangement.kind === "map" ? [arrangement.x, arrangement.y] : [arrangement.at];
  const inView = new Int32Array(x.length)
    .map((_, row) => row)
    .filter((row) => isIn(x[row], window?.x) && (!y || isIn(y[row], window?.y)) && (excerpt?.isEven(row) ?? true));
  const picked = evenRows(inView.length, room).map((i) => inView[i]);
  const place = (values: Float64Array) => packExactly(valuesAt(values, picked));
  const layout: PanelLayout =
    arrangement.kind === "map"
      ? { kind: "sites", x: place(x), y: place(arrangement.y) }
      : { kind: "series", name: arrangement.name, at: place(x) };
  return { layout, picked, isThinned: picked.length < (excerpt?.spectra ?? inView.length) };
}
