import { type Arrangement, type Grid, gridSteps } from "./arrangement.js";

export const NEIGHBOURS = 8;
/** Of a crowded cell, only this many of the rows nearest in input order are looked at. */
const MOST_A_CELL = 64;
const MOST_RINGS = 50;
/** A smaller map is searched in a few milliseconds. */
const LEAST_LOOKED_UP = 1 << 14;

/** Each row's eight nearest rows, the nearest first. Coordinates are steps of the grid or ranks in the series. */
export class Neighbourhood {
  readonly x: Float64Array;
  readonly y: Float64Array;
  /** `NEIGHBOURS` entries a row, −1 where there are no more. */
  readonly table: Int32Array;
  readonly isMap: boolean;
  private readonly isLattice: boolean;

  constructor(arrangement: Arrangement) {
    this.isMap = arrangement.kind === "map";
    this.isLattice = arrangement.kind === "series" || arrangement.grid !== undefined;
    if (arrangement.kind === "series") {
      const { at } = arrangement;
      const order = new Int32Array(at.length).map((_, row) => row);
      if (at.some((value, row) => value < at[row - 1])) order.sort((a, b) => at[a] - at[b] || a - b);
      this.x = new Float64Array(at.length);
      this.y = new Float64Array(at.length);
      this.table = alongSeries(order);
      for (let rank = 0; rank < order.length; rank++) this.x[order[rank]] = rank;
      return;
    }
    const { x, y, grid } = arrangement;
    this.x = grid ? gridSteps(grid.xs, x) : x;
    this.y = grid ? gridSteps(grid.ys, y) : y;
    this.table = new Int32Array(x.length * NEIGHBOURS).fill(-1);
    if (grid && x.length >= LEAST_LOOKED_UP) lookUpOnGrid(this.x, this.y, grid, this.table);
    searchSurface(this.x, this.y, this.table);
  }

  of(row: number): number[] {
    const rows: number[] = [];
    for (let at = row * NEIGHBOURS; at < (row + 1) * NEIGHBOURS && this.table[at] >= 0; at++) rows.push(this.table[at]);
    return rows;
  }

  /** The neighbours that share a side or a corner with it. Of scattered sites, all eight. */
  touching(row: number): number[] {
    const { table, x, y } = this;
    const rows: number[] = [];
    for (let at = row * NEIGHBOURS; at < (row + 1) * NEIGHBOURS && table[at] >= 0; at++) {
      const other = table[at];
      if (this.isLattice && (Math.abs(x[other] - x[row]) > 1 || Math.abs(y[other] - y[row]) > 1)) break;
      rows.push(other);
    }
    return rows;
  }

  /** Up to `count` rows around this one, in rings outwards. */
  around(row: number, count: number): number[] {
    const rows = [row];
    const seen = new Set(rows);
    for (let next = 0; next < rows.length && rows.length <= count; next++) {
      for (const other of this.of(rows[next])) if (seen.size < seen.add(other).size) rows.push(other);
    }
    return rows.slice(1, count + 1);
  }
}

function alongSeries(order: Int32Array): Int32Array {
  const table = new Int32Array(order.length * NEIGHBOURS).fill(-1);
  for (let rank = 0; rank < order.length; rank++) {
    const first = order[rank] * NEIGHBOURS;
    let found = 0;
    for (let turn = 0; turn < 2 * NEIGHBOURS && found < NEIGHBOURS; turn++) {
      const other = rank + (turn & 1 ? 1 : -1) * ((turn >> 1) + 1);
      if (other >= 0 && other < order.length) table[first + found++] = order[other];
    }
  }
  return table;
}

/** Fills in the rows that have a pixel on every side and corner, unless some pixel was measured twice. */
function lookUpOnGrid(x: Float64Array, y: Float64Array, { xs, ys }: Grid, table: Int32Array): void {
  // With an empty border.
  const width = xs.length + 2;
  const rowAt = new Int32Array(width * (ys.length + 2)).fill(-1);
  const cellOf = (row: number): number => ((y[row] + 1) * width + x[row] + 1) | 0;
  for (let row = 0; row < x.length; row++) {
    if (rowAt[cellOf(row)] >= 0) return;
    rowAt[cellOf(row)] = row;
  }
  const steps = Int32Array.of(-width, -1, 1, width, -width - 1, -width + 1, width - 1, width + 1);
  for (let row = 0; row < x.length; row++) {
    const cell = cellOf(row);
    const first = row * NEIGHBOURS;
    let found = 0;
    for (; found < NEIGHBOURS && rowAt[cell + steps[found]] >= 0; found++)
      table[first + found] = rowAt[cell + steps[found]];
    if (found < NEIGHBOURS) table.fill(-1, first, first + found);
  }
}

function limitsOf(values: Float64Array): [least: number, span: number] {
  let least = Infinity;
  let most = -Infinity;
  for (let row = 0; row < values.length; row++) {
    if (values[row] < least) least = values[row];
    if (values[row] > most) most = values[row];
  }
  return [least, most - least];
}

/** Fills in the other rows. It sorts all into square cells of about three, and searches rings of cells until none can hold a nearer row. */
function searchSurface(x: Float64Array, y: Float64Array, table: Int32Array): void {
  const count = x.length;
  const [[left, width], [bottom, height]] = [limitsOf(x), limitsOf(y)];
  const side = Math.max(Math.sqrt((3 * width * height) / count), (3 * Math.max(width, height)) / count);
  const [columns, lines] = [Math.floor(width / side) + 1, Math.floor(height / side) + 1];
  const cellOf = (row: number): number =>
    Math.floor((y[row] - bottom) / side) * columns + Math.floor((x[row] - left) / side);
  const starts = new Int32Array(columns * lines + 2);
  for (let row = 0; row < count; row++) starts[cellOf(row) + 2]++;
  for (let cell = 2; cell < starts.length; cell++) starts[cell] += starts[cell - 1];
  const members = new Int32Array(count);
  for (let row = 0; row < count; row++) members[starts[cellOf(row) + 1]++] = row;

  const nearest = new Float64Array(NEIGHBOURS);
  const search = (row: number, place: number, cell: number): void => {
    const from = Math.max(starts[cell], Math.min(place - MOST_A_CELL / 2, starts[cell + 1] - MOST_A_CELL));
    const to = Math.min(starts[cell + 1], from + MOST_A_CELL);
    for (let member = from; member < to; member++) {
      const other = members[member];
      const distance = (x[other] - x[row]) * (x[other] - x[row]) + (y[other] - y[row]) * (y[other] - y[row]);
      if (other === row || distance >= nearest[NEIGHBOURS - 1]) continue;
      let slot = NEIGHBOURS - 1;
      for (; slot > 0 && nearest[slot - 1] > distance; slot--) {
        nearest[slot] = nearest[slot - 1];
        table[row * NEIGHBOURS + slot] = table[row * NEIGHBOURS + slot - 1];
      }
      nearest[slot] = distance;
      table[row * NEIGHBOURS + slot] = other;
    }
  };
  for (let place = 0; place < count; place++) {
    const row = members[place];
    if (table[row * NEIGHBOURS] >= 0) continue;
    const column = cellOf(row) % columns;
    const line = Math.floor(cellOf(row) / columns);
    for (let slot = 0; slot < NEIGHBOURS; slot++) nearest[slot] = Infinity;
    for (let ring = 0; ring <= MOST_RINGS && nearest[NEIGHBOURS - 1] > (Math.max(0, ring - 1) * side) ** 2; ring++) {
      for (let j = Math.max(0, line - ring); j <= Math.min(lines - 1, line + ring); j++) {
        const step = Math.abs(j - line) === ring ? 1 : 2 * ring;
        for (let i = column - ring; i <= column + ring; i += step) {
          if (i >= 0 && i < columns) search(row, place, j * columns + i);
        }
      }
    }
  }
}
