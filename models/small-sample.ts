import { moveSmallerFirst } from "../shared/numerics/quantiles.js";

/** A few dozen numbers, whose median costs no memory. */
export class SmallSample {
  private readonly values: Float64Array;
  private count = 0;

  constructor(capacity: number) {
    this.values = new Float64Array(capacity);
  }

  add(value: number): void {
    this.values[this.count++] = value;
  }

  /** By quickselect. Leaves the sample empty. */
  takeMedian(): number {
    const { values, count } = this;
    const middle = count >> 1;
    this.count = 0;
    for (let first = 0, last = count - 1; first < last; ) {
      const place = this.partition(first, last);
      if (place >= middle) last = place - 1;
      if (place <= middle) first = place + 1;
    }
    let lower = values[(count - 1) >> 1];
    if (count % 2 === 0) for (let i = 0; i < middle; i++) if (values[i] > lower) lower = values[i];
    return (lower + values[middle]) / 2;
  }

  /** About the value at the centre, whose new place is returned. */
  private partition(first: number, last: number): number {
    const { values } = this;
    const pivot = values[(first + last) >> 1];
    values[(first + last) >> 1] = values[last];
    const place = moveSmallerFirst(values, first, last, pivot);
    values[last] = values[place];
    values[place] = pivot;
    return place;
  }
}
