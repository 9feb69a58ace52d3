export interface Summit {
  index: number;
  /** How far one must descend from it to reach higher ground. */
  prominence: number;
}

/** Working memory for spectra of one length. */
export interface SummitScratch {
  left: Float64Array;
  right: Float64Array;
  higher: Int32Array;
}

export function summitScratch(count: number): SummitScratch {
  return { left: new Float64Array(count), right: new Float64Array(count), higher: new Int32Array(count) };
}

/** For each point, the lowest value passed on the way to a higher point, or to the end, in one direction. */
function saddles(
  values: Float64Array,
  sign: number,
  direction: 1 | -1,
  lowest: Float64Array,
  higher: Int32Array,
): void {
  let depth = 0;
  for (let i = direction > 0 ? 0 : values.length - 1; i >= 0 && i < values.length; i += direction) {
    let low = sign * values[i];
    // Of two equal points the left one counts as higher, so that a flat top is one summit.
    while (depth > 0 && (sign * (values[higher[depth - 1]] - values[i]) || direction) < 0) {
      low = Math.min(low, lowest[higher[--depth]]);
    }
    lowest[i] = low;
    higher[depth++] = i;
  }
}

/** The maxima (minima, if `sign` is −1) more prominent than `least`, the most prominent first. */
export function findSummits(
  values: Float64Array,
  sign: number,
  least: number,
  { left, right, higher } = summitScratch(values.length),
): Summit[] {
  saddles(values, sign, 1, left, higher);
  saddles(values, sign, -1, right, higher);
  const summits: Summit[] = [];
  for (let index = 0; index < values.length; index++) {
    const prominence = sign * values[index] - Math.max(left[index], right[index]);
    if (prominence > least) summits.push({ index, prominence });
  }
  return summits.sort((a, b) => b.prominence - a.prominence);
}
