/** A few dozen numbers, kept in order as they come, whose median costs no memory. */
export class SmallSample {
  private readonly sorted: Float64Array;
  private count = 0;

  constructor(capacity: number) {
    this.sorted = new Float64Array(capacity);
  }

  add(value: number): void {
    const { sorted } = this;
    let at = this.count++;
    for (; at > 0 && sorted[at - 1] > value; at--) sorted[at] = sorted[at - 1];
    sorted[at] = value;
  }

  /** Leaves the sample empty. */
  takeMedian(): number {
    const { sorted, count } = this;
    this.count = 0;
    return (sorted[(count - 1) >> 1] + sorted[count >> 1]) / 2;
  }
}
