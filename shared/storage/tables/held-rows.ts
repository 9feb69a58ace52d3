import type { Column, Columns } from "../../protocol/fit-results.js";

/** Reads any rows of any column of the results. What it does not have is null. */
export interface RowReader {
  /** Texts must not be changed. */
  read(name: string, firstRow: number, count: number): Column;
  /** Fills `numbers`, and returns it. */
  readNumbers(name: string, firstRow: number, numbers: Float64Array): Float64Array;
}

/** In an excerpt, the column that gives each row's number among the results. No result column has a colon. */
export const EXCERPT_ROW = "excerpt:row";

/** The rows from `first` on are `count` of the `values`, from `offset` on. */
interface Piece {
  first: number;
  count: number;
  values: Column;
  offset: number;
}

/** Some rows of the results in memory, under their own numbers. It keeps the arrays that it is given, and `set` changes them. */
export class HeldRows implements RowReader {
  readonly #pieces = new Map<string, Piece[]>();
  readonly #unsorted = new Set<string>();
  /** Most tests begin by asking for the same rows of `status`. */
  #lastTexts?: { name: string; firstRow: number; texts: (string | null)[] };

  /** The names of the columns in the order in which they came, each with whether it holds text. */
  get kinds(): [name: string, isText: boolean][] {
    return [...this.#pieces].map(([name, [{ values }]]) => [name, Array.isArray(values)]);
  }

  /** No cell may be added twice. */
  add(columns: Columns, first: number, count: number, offset = 0): void {
    this.#lastTexts = undefined;
    for (const [name, values] of columns) {
      const pieces = this.#pieces.get(name) ?? [];
      this.#pieces.set(name, pieces);
      if (first < (pieces.at(-1)?.first ?? 0)) this.#unsorted.add(name);
      pieces.push({ first, count, values, offset });
    }
  }

  addExcerpt(excerpt: Columns): void {
    for (const [at, row] of (excerpt.get(EXCERPT_ROW) as Float64Array).entries()) this.add(excerpt, row, 1, at);
  }

  /** Those columns of those rows, which ascend. */
  excerpt(rows: ArrayLike<number>, names: Iterable<string> = this.#pieces.keys()): Columns {
    const excerpt: Columns = new Map([[EXCERPT_ROW, Float64Array.from(rows)]]);
    for (const name of names) {
      const pieces = this.#piecesOf(name);
      if (pieces.length === 0) continue;
      const column = emptyColumn(pieces, rows.length);
      for (let at = 0, next = 0; at < rows.length; at++) {
        while (next < pieces.length - 1 && pieces[next + 1].first <= rows[at]) next++;
        const { first, count, values, offset } = pieces[next];
        if (rows[at] >= first && rows[at] < first + count) column[at] = values[offset + rows[at] - first];
      }
      excerpt.set(name, column);
    }
    return excerpt;
  }

  /** Writes an excerpt over the cells that are held. */
  patch(excerpt: Columns): void {
    const rows = excerpt.get(EXCERPT_ROW) as Float64Array;
    for (const [name, values] of excerpt) for (let at = 0; at < rows.length; at++) this.set(name, rows[at], values[at]);
  }

  /** It does nothing to a cell that is not held. */
  set(name: string, row: number, value: number | string | null): void {
    this.#lastTexts = undefined;
    const [piece] = this.#within(name, row, 1);
    if (piece) piece.values[piece.offset + row - piece.first] = value ?? (Array.isArray(piece.values) ? null : NaN);
  }

  number(name: string, row: number): number {
    const [piece] = this.#within(name, row, 1);
    return piece ? (piece.values[piece.offset + row - piece.first] as number) : NaN;
  }

  read(name: string, firstRow: number, count: number): Column {
    if (!Array.isArray(this.#pieces.get(name)?.[0].values))
      return this.readNumbers(name, firstRow, new Float64Array(count));
    const last = this.#lastTexts;
    if (last?.name === name && last.firstRow === firstRow && last.texts.length === count) return last.texts;
    const texts = new Array<string | null>(count).fill(null);
    this.#lastTexts = { name, firstRow, texts };
    for (const { first, count: length, values, offset } of this.#within(name, firstRow, count)) {
      const shift = first - firstRow;
      const end = Math.min(count, shift + length);
      for (let at = Math.max(0, shift); at < end; at++) texts[at] = values[offset + at - shift] as string | null;
    }
    return texts;
  }

  readNumbers(name: string, firstRow: number, numbers: Float64Array): Float64Array {
    let filled = 0;
    for (const { first, count, values, offset } of this.#within(name, firstRow, numbers.length)) {
      if (Array.isArray(values)) continue;
      const shift = first - firstRow;
      const [start, end] = [Math.max(0, shift), Math.min(numbers.length, shift + count)];
      numbers.fill(NaN, filled, start).set(values.subarray(offset + start - shift, offset + end - shift), start);
      filled = end;
    }
    return numbers.fill(NaN, filled);
  }

  #piecesOf(name: string): Piece[] {
    const pieces = this.#pieces.get(name) ?? [];
    return this.#unsorted.delete(name) ? pieces.sort((a, b) => a.first - b.first) : pieces;
  }

  #within(name: string, firstRow: number, count: number): Piece[] {
    const pieces = this.#piecesOf(name);
    let [start, high] = [0, pieces.length];
    while (start < high) {
      const middle = (start + high) >> 1;
      if (pieces[middle].first + pieces[middle].count <= firstRow) start = middle + 1;
      else high = middle;
    }
    let end = start;
    while (end < pieces.length && pieces[end].first < firstRow + count) end++;
    return pieces.slice(start, end);
  }
}

function emptyColumn([{ values }]: Piece[], rows: number): Column {
  return Array.isArray(values) ? new Array<null>(rows).fill(null) : new Float64Array(rows).fill(NaN);
}
