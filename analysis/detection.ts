import type { Quantity } from "../shared/protocol/fit-results.js";

/** The results of some spectra, by column. */
export interface ResultTable {
  readonly rows: number;
  /**
   * NaN where not known, or if there is no such column. The array is the caller's to change. It is `into`, if given,
   * filled from row `first` on: fresh memory for a long column costs several times what reading it does.
   */
  numbers(name: string, into?: Float64Array, first?: number): Float64Array;
  texts(name: string): (string | null)[];
}

export const UNDETECTED = 0;
/** Detected, but noise alone gives such peaks now and then, and their shapes say little. */
export const FAINT = 1;
export const CLEAR = 2;
const CLEAR_SIGNIFICANCE = 6;
/** A model this far above the noise holds a peak, even if the data cannot say which of several it is. */
const STRONG_SIGNAL = 10;

/** For each peak with a fitted height, one of `UNDETECTED`, `FAINT` and `CLEAR` a row. */
export type Detections = ReadonlyMap<string, Uint8Array>;

/** Judges each height against `least` times its standard error. */
export function detectPeaks(table: ResultTable, quantities: readonly Quantity[], least: number): Detections {
  const heights = quantities.filter(({ isHeight, role }) => isHeight && role !== "fixed");
  const signal = heights.length > 0 ? table.numbers("signal_to_noise") : new Float64Array(0);
  const [values, errors] = [new Float64Array(signal.length), new Float64Array(signal.length)];
  const judged = heights.map(({ component, column }) => ({
    component,
    ...statesOf(table.numbers(column, values), table.numbers(`${column}_err`, errors), signal, least),
  }));
  for (const { component, states, withoutError } of judged) {
    if (withoutError.length === 0) continue;
    const centre = quantities.find((each) => each.component === component && each.name === "x0");
    const centreErrors = centre?.role === "fixed" ? undefined : centre && table.numbers(`${centre.column}_err`, errors);
    for (const row of withoutError) {
      // Another peak's signal says nothing for this one. But a height on a bound has no error, while its centre has.
      const isLocated = !centreErrors || centreErrors[row] >= 0;
      if (isLocated || !judged.some((other) => other.states[row] === CLEAR)) states[row] = FAINT;
    }
  }
  return new Map(judged.map(({ component, states }) => [component, states]));
}

/** `withoutError` lists the rows that have a strong signal, and a height that cannot be judged by its error. */
function statesOf(
  heights: Float64Array,
  errors: Float64Array,
  signal: Float64Array,
  least: number,
): { states: Uint8Array; withoutError: number[] } {
  const states = new Uint8Array(heights.length);
  const withoutError: number[] = [];
  const clear = Math.max(least, CLEAR_SIGNIFICANCE);
  for (let row = 0; row < states.length; row++) {
    const significance = Math.abs(heights[row]) / errors[row];
    if (significance >= clear) states[row] = CLEAR;
    else if (significance >= least || least === 0) states[row] = FAINT;
    else if (Number.isNaN(errors[row]) && heights[row] !== 0 && !(signal[row] < STRONG_SIGNAL)) withoutError.push(row);
  }
  return { states, withoutError };
}

/** 1 for the rows in which the model has peaks and none is clear, as on a bare substrate. */
export function blankRows(detections: Detections, rows: number): Uint8Array {
  const isBlank = new Uint8Array(rows).fill(detections.size > 0 ? 1 : 0);
  for (const states of detections.values())
    for (let row = 0; row < rows; row++) if (states[row] === CLEAR) isBlank[row] = 0;
  return isBlank;
}
