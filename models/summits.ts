export interface Summit {
  index: number;
  /** How far one must descend from it to reach higher ground. */
  prominence: number;
}

/** Working memory for spectra of one length. */
export interface SummitScratch {
  /** The heights of the valleys and summits, in turn, and where the summits are. */
  turns: Float64Array;
  places: Int32Array;
  left: Float64Array;
  right: Float64Array;
  higher: Int32Array;
}

export function summitScratch(count: number): SummitScratch {
  const [turns, left, right] = [new Float64Array(count), new Float64Array(count), new Float64Array(count)];
  return { turns, places: new Int32Array(count), left, right, higher: new Int32Array(count) };
}

/** Keeps the turns between rises and falls of more than `least`, and counts them. Smaller ones change no prominence. */
function keepTurns(values: Float64Array, sign: number, least: number, { turns, places }: SummitScratch): number {
  let count = 0;
  for (let i = 0; i < values.length; ) {
    let low = sign * values[i];
    for (; i < values.length && !(sign * values[i] - low > least); i++)
      if (sign * values[i] < low) low = sign * values[i];
    turns[count++] = low;
    if (i === values.length) break;
    let top = i;
    let high = sign * values[i];
    for (; i < values.length && !(high - sign * values[i] > least); i++) {
      if (!(sign * values[i] > high)) continue;
      top = i;
      high = sign * values[i];
    }
    if (i === values.length) break;
    places[count] = top;
    turns[count++] = high;
  }
  return count;
}

/** For each point, the lowest value passed on the way to a higher point, or to the end, in one direction. */
function saddles(
  values: Float64Array,
  count: number,
  direction: 1 | -1,
  lowest: Float64Array,
  higher: Int32Array,
): void {
  let depth = 0;
  for (let i = direction > 0 ? 0 : count - 1; i >= 0 && i < count; i += direction) {
    let low = values[i];
    // Of two equal points the left one counts as higher, so that a flat top is one summit.
    while (depth > 0 && (values[higher[depth - 1]] - values[i] || direction) < 0) {
      low = Math.min(low, lowest[higher[--depth]]);
    }
    lowest[i] = low;
    higher[depth++] = i;
  }
}

/** The maxima (minima, if `sign` is −1) more prominent than `least`, which is not negative, the most prominent first. */
export function findSummits(
  values: Float64Array,
  sign: number,
  least: number,
  scratch = summitScratch(values.length),
): Summit[] {
  const { turns, places, left, right, higher } = scratch;
  const count = keepTurns(values, sign, least, scratch);
  saddles(turns, count, 1, left, higher);
  saddles(turns, count, -1, right, higher);
  const summits: Summit[] = [];
  for (let turn = 1; turn < count; turn += 2)
    summits.push({ index: places[turn], prominence: turns[turn] - Math.max(left[turn], right[turn]) });
  return summits.sort((a, b) => b.prominence - a.prominence);
}
