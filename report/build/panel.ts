import type { Arrangement } from "../../analysis/arrangement.js";
import { detectPeaks, FAINT, type ResultTable } from "../../analysis/detection.js";
import { flagsOf, maskBelow } from "../../analysis/flags.js";
import { nearestIndex } from "../../shared/numerics/interpolation.js";
import { quantiles } from "../../shared/numerics/quantiles.js";
import { sampleOf, spreadRows, valuesAt } from "../../shared/numerics/robust.js";
import type { Quantity } from "../../shared/protocol/fit-results.js";
import type { Histogram, Panel, PanelColumn, PanelLayout, PanelWindow } from "../content.js";
import { pack, packExactly } from "../packing.js";
import { outlinesOf } from "./outlines.js";

const MOST_CELLS = 250_000;
/** Each is an element of the page, and a browser slows down beyond this. */
const MOST_MARKERS = 4000;
const MOST_ERROR_BARS = 300;
const MOST_RINGS = 300;
const LEAST_FOR_HISTOGRAM = 8;

export type Plotted = Pick<Quantity, "column" | "component" | "isHeight"> & { unit: string };

export interface PanelRequest {
  /** `resultRow` gives the number, among all the results, of one of its rows. */
  table: ResultTable & { resultRow(row: number): number };
  arrangement: Arrangement;
  quantities: readonly Quantity[];
  plotted: Plotted[];
  detection: number;
  /** The most spectra to show. */
  room: number;
  window?: PanelWindow;
}

export function buildPanel({ table, arrangement, quantities, plotted, detection, room, window }: PanelRequest): Panel {
  const { layout, picked, isThinned } = layOut(arrangement, room, window);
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
  return { spectra: table.rows, isThinned, layout, rows, columns, outliers, regions };
}

function rangeOf(values: Float64Array): [number, number] | null {
  const sample = sampleOf(values);
  if (sample.length === 0) return null;
  const [low, high] = quantiles(sample, sample.length > 200 ? [0.005, 0.995] : [0, 1]);
  return [low, high];
}

function histogramOf(values: Float64Array, [low, high]: [number, number]): Histogram | undefined {
  if (values.length < LEAST_FOR_HISTOGRAM || !(high > low)) return undefined;
  const bins = Math.min(50, Math.ceil(2 * Math.sqrt(values.length)));
  const [from, step] = [low - 0.1 * (high - low), (1.2 * (high - low)) / bins];
  const counts = new Array<number>(bins).fill(0);
  let beyond = 0;
  for (let row = 0; row < values.length; row++) {
    const bin = Math.floor((values[row] - from) / step);
    if (bin >= 0 && bin < bins) counts[bin]++;
    else if (!Number.isNaN(bin)) beyond++;
  }
  return { from, step, counts, beyond };
}

/** `picked` holds the table's rows in the order in which they are drawn, and −1 for an empty cell. */
function layOut(
  arrangement: Arrangement,
  room: number,
  window?: PanelWindow,
): { layout: PanelLayout; picked: Int32Array; isThinned: boolean } {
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
    for (let row = 0; row < x.length; row++) {
      const line = (nearestIndex(grid.ys, y[row]) - lines[0]) / stride;
      if (!Number.isInteger(line) || line < 0 || line >= lines.length) continue;
      const column = (nearestIndex(grid.xs, x[row]) - columns[0]) / stride;
      if (Number.isInteger(column) && column >= 0 && column < columns.length)
        picked[line * columns.length + column] = row;
    }
    const layout: PanelLayout = { kind: "grid", xs: columns.map((i) => grid.xs[i]), ys: lines.map((i) => grid.ys[i]) };
    return { layout, picked, isThinned: stride > 1 };
  }
  const [x, y] = arrangement.kind === "map" ? [arrangement.x, arrangement.y] : [arrangement.at];
  const inView = new Int32Array(x.length)
    .map((_, row) => row)
    .filter((row) => isIn(x[row], window?.x) && (!y || isIn(y[row], window?.y)));
  const picked = spreadRows(inView.length, Math.min(room, MOST_MARKERS)).map((i) => inView[i]);
  const place = (values: Float64Array) => packExactly(valuesAt(values, picked));
  const layout: PanelLayout =
    arrangement.kind === "map"
      ? { kind: "sites", x: place(x), y: place(arrangement.y) }
      : { kind: "series", name: arrangement.name, at: place(x) };
  return { layout, picked, isThinned: picked.length < inView.length };
}
