import { asNormalDeviate, median, trimmedScale } from "../../shared/numerics/robust.js";
import { NEIGHBOURS, type Neighbourhood } from "../neighbourhood.js";
import { LEAST_SCATTER, MANY_ROWS, NEIGHBOUR_SCREEN, NEIGHBOUR_TEST } from "./tuning.js";

export interface Deviation {
  row: number;
  score: number;
  /** What the others led one to expect. */
  usual: number;
}

const BLOCK = 64;

/** Compares each row with its neighbours, one column after another. */
export class NeighbourTest {
  /** Scratch memory. Fresh memory for each column would cost as much as filling it. */
  private readonly excess: Float64Array;

  constructor(
    readonly neighbourhood: Neighbourhood,
    private readonly manyRows = MANY_ROWS,
  ) {
    this.excess = new Float64Array(neighbourhood.x.length);
  }

  /**
   * The rows whose value is unlike all but at most one of their neighbours', once the local slope is taken off. So a
   * gradient has none, and neither has the edge between two phases. NaN marks a row that takes no part. The full test
   * is expensive, so it is made only where the answer `matters`.
   */
  find(values: Float64Array, errors?: Float64Array, matters: (row: number) => boolean = () => true): Deviation[] {
    const { excess } = this;
    const test = new LocalTest(values, errors, this.neighbourhood, excess);
    const scales = blockScales(excess);
    const found: Deviation[] = [];
    const screen = values.length > this.manyRows ? NEIGHBOUR_SCREEN.excessAmongMany : NEIGHBOUR_SCREEN.excess;
    for (const row of rowsBeyond(excess, scales, screen)) {
      const least = Math.max(errors?.[row] || 0, LEAST_SCATTER * Math.abs(values[row]));
      const screenScale = Math.max(least, scales[Math.floor(row / BLOCK)]);
      const deviation =
        Math.abs(excess[row]) > screen * screenScale && matters(row)
          ? test.examine(row, screenScale, least)
          : undefined;
      if (deviation) found.push(deviation);
    }
    return found;
  }
}

function rowsBeyond(excess: Float64Array, scales: Float64Array, screen: number): number[] {
  const rows: number[] = [];
  for (let block = 0; block < scales.length; block++) {
    const limit = screen * scales[block];
    const end = Math.min(excess.length, (block + 1) * BLOCK);
    for (let row = block * BLOCK; row < end; row++) if (Math.abs(excess[row]) > limit) rows.push(row);
  }
  return rows;
}

/** A low estimate of the scatter in each run of rows, which spares nearly all of them the full test. */
function blockScales(excess: Float64Array): Float64Array {
  const own = new Float64Array(Math.ceil(excess.length / BLOCK)).map((_, block) => {
    const end = Math.min(excess.length, (block + 1) * BLOCK);
    let scale = Infinity;
    // The mean size, less and less of what lies far out. A median would take a sort.
    for (let round = 0; round < NEIGHBOUR_SCREEN.clip.rounds; round++) {
      const limit = NEIGHBOUR_SCREEN.clip.deviations * scale;
      let sum = 0;
      let count = 0;
      for (let row = block * BLOCK; row < end; row++) {
        const size = Math.abs(excess[row]);
        if (!(size <= limit)) continue;
        sum += size;
        count++;
      }
      if (round === 0 && count < BLOCK / 2) return Infinity;
      const last = scale;
      scale = (NEIGHBOUR_SCREEN.meanSizeToSd * sum) / count;
      if (scale > NEIGHBOUR_SCREEN.settled * last) break;
    }
    return scale;
  });
  // The mean of the three evens out their noise; the cap serves where they really differ.
  return own.map((scale, block) => {
    const near = [own[block - 1] ?? scale, scale, own[block + 1] ?? scale];
    const mixed = Math.min((near[0] + near[1] + near[2]) / 3, NEIGHBOUR_SCREEN.mostOverLeast * Math.min(...near));
    return mixed < Infinity && excess.length > 4 * BLOCK ? mixed : 0;
  });
}

class LocalTest {
  constructor(
    private readonly values: Float64Array,
    private readonly errors: Float64Array | undefined,
    private readonly neighbourhood: Neighbourhood,
    /** Is filled with each value less its neighbours' mean, scaled so that pure noise keeps its standard deviation. */
    private readonly excess: Float64Array,
  ) {
    const { table } = neighbourhood;
    const shrink = Float64Array.from({ length: NEIGHBOURS + 1 }, (_, k) =>
      k < NEIGHBOUR_TEST.leastNeighbours ? NaN : Math.sqrt(k / (k + 1)),
    );
    for (let row = 0; row < values.length; row++) {
      const first = row * NEIGHBOURS;
      let sum = NaN;
      if (table[first + NEIGHBOURS - 1] >= 0) {
        sum = values[table[first]] + values[table[first + 1]] + (values[table[first + 2]] + values[table[first + 3]]);
        sum +=
          values[table[first + 4]] + values[table[first + 5]] + (values[table[first + 6]] + values[table[first + 7]]);
      }
      if (!Number.isNaN(sum)) {
        this.excess[row] = (values[row] - sum / NEIGHBOURS) * shrink[NEIGHBOURS];
        continue;
      }
      let count = 0;
      sum = 0;
      for (let at = row * NEIGHBOURS; at < (row + 1) * NEIGHBOURS && table[at] >= 0; at++) {
        const value = values[table[at]];
        if (Number.isNaN(value)) continue;
        sum += value;
        count++;
      }
      this.excess[row] = (values[row] - sum / count) * shrink[count];
    }
  }

  examine(row: number, screenScale: number, least: number): Deviation | undefined {
    const { values, neighbourhood } = this;
    const { x, y } = neighbourhood;
    const neighbours = this.known(neighbourhood.of(row));
    const [byX, byY] = this.slopes(row);
    const level = (other: number): number => values[other] - byX * (x[other] - x[row]) - byY * (y[other] - y[row]);
    const distance = (other: number): number => Math.abs(level(other) - values[row]);
    const second = neighbours.toSorted((a, b) => distance(a) - distance(b))[1];
    if (distance(second) < NEIGHBOUR_TEST.leastGap * screenScale) return undefined;

    const peers = this.peersOf(row, second);
    if (peers.length < NEIGHBOUR_TEST.rowsForScatter.least) return undefined;
    const scatter = Math.max(least, this.scatter(row, peers, level));
    const alike = neighbours.filter(
      (other) => Math.abs(level(other) - level(second)) <= NEIGHBOUR_TEST.samePhase * scatter,
    );
    const mean = (of: (other: number) => number): number =>
      alike.reduce((sum, other) => sum + of(other), 0) / alike.length;
    const usual = mean(level);
    // At an edge the slope is extrapolated, and its error counts too.
    const offCentre =
      (mean((other) => x[other] - x[row]) ** 2 + mean((other) => y[other] - y[row]) ** 2) /
      (mean((other) => (x[other] - x[row]) ** 2 + (y[other] - y[row]) ** 2) || 1);
    const scale = Math.max(
      scatter * Math.sqrt(1 + 1 / alike.length + offCentre / 2),
      this.curvature(row, neighbours, usual),
    );
    return {
      row,
      usual,
      score: asNormalDeviate((values[row] - usual) / scale, NEIGHBOUR_TEST.freedomPerRow * peers.length),
    };
  }

  private known(rows: number[]): number[] {
    return rows.filter((row) => !Number.isNaN(this.values[row]));
  }

  /** The medians of the slopes between neighbours nearby, which a step between phases leaves alone. */
  private slopes(row: number): [number, number] {
    const { values, neighbourhood } = this;
    const alongX: number[] = [];
    const alongY: number[] = [];
    for (const a of this.known(neighbourhood.around(row, NEIGHBOUR_TEST.rowsForSlope))) {
      for (const b of this.known(neighbourhood.of(a))) {
        const [dx, dy] = [neighbourhood.x[b] - neighbourhood.x[a], neighbourhood.y[b] - neighbourhood.y[a]];
        if (b === row) continue;
        if (Math.abs(dx) > 2 * Math.abs(dy)) alongX.push((values[b] - values[a]) / dx);
        else if (Math.abs(dy) > 2 * Math.abs(dx)) alongY.push((values[b] - values[a]) / dy);
      }
    }
    return [median(alongX) || 0, median(alongY) || 0];
  }

  /** The rows nearby; if there are enough, only those that were measured as well as `like` was. */
  private peersOf(row: number, like: number): number[] {
    const { errors, excess } = this;
    const near = this.neighbourhood
      .around(row, NEIGHBOUR_TEST.rowsForScatter.most)
      .filter((other) => !Number.isNaN(excess[other]));
    const similar = errors
      ? near.filter((other) => Math.abs(Math.log(errors[other] / errors[like])) < NEIGHBOUR_TEST.similarLogError)
      : near;
    return similar.length >= NEIGHBOUR_TEST.rowsForScatter.leastSimilar ? similar : near;
  }

  /** The excesses are inflated near an edge and the steps between neighbours on a curved field, so the less is taken. */
  private scatter(row: number, peers: number[], level: (other: number) => number): number {
    const steps: number[] = [];
    for (const a of peers) {
      for (const b of this.known(this.neighbourhood.of(a)))
        if (b > a && b !== row) steps.push((level(b) - level(a)) / Math.SQRT2);
    }
    return Math.min(trimmedScale(peers.map((other) => this.excess[other])), trimmedScale(steps) || Infinity);
  }

  /** On a sharp but smooth summit the neighbours stand out from theirs too, even if this row were as they are. */
  private curvature(row: number, neighbours: number[], usual: number): number {
    const lift = ((this.values[row] - usual) / NEIGHBOURS) * NEIGHBOUR_TEST.excessPerDifference;
    const own = neighbours.map((other) =>
      Math.abs(this.excess[other] + (this.neighbourhood.of(other).includes(row) ? lift : 0)),
    );
    return own.filter(Number.isFinite).sort((a, b) => a - b)[1] ?? 0;
  }
}
