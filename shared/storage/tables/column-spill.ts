import * as fs from "node:fs";
import type { Column } from "../../protocol/fit-results.js";
import { temporaryFile } from "../stores/folder-store.js";

/**
 * Some columns of a run of rows, in a local scratch file. A table too large for memory is a list of stripes, which
 * several threads can write at once. This description is plain data, so it can be handed to another thread.
 */
export interface Stripe {
  file: string;
  firstRow: number;
  rows: number;
  /** A text column is spilled as places in `texts`, the list of its distinct values. */
  columns: Map<string, { offset: number; texts?: string[] }>;
}

/** Rows are numbered as in the whole table, and may come in any order. A column's rows must all be written. */
export class StripeWriter {
  readonly stripe: Stripe;
  readonly #descriptor: number;
  readonly #codes = new Map<string, Map<string, number>>();

  constructor(scratchFolder: string, firstRow: number, rows: number) {
    this.stripe = { file: temporaryFile(scratchFolder), firstRow, rows, columns: new Map() };
    this.#descriptor = fs.openSync(this.stripe.file, "wx");
  }

  write(name: string, firstRow: number, values: Column): void {
    const { columns, rows } = this.stripe;
    const column = columns.get(name) ?? { offset: columns.size * rows * 8 };
    columns.set(name, column);
    if (Array.isArray(values)) column.texts ??= [];
    const numbers = Array.isArray(values) ? this.#encode(name, column.texts ?? [], values) : values;
    transfer(fs.writeSync, this.#descriptor, numbers, column.offset + (firstRow - this.stripe.firstRow) * 8);
  }

  close(): void {
    fs.closeSync(this.#descriptor);
  }

  #encode(name: string, texts: string[], values: (string | null)[]): Float64Array {
    const codes = this.#codes.get(name) ?? new Map<string, number>();
    this.#codes.set(name, codes);
    const numbers = new Float64Array(values.length);
    for (let row = 0; row < values.length; row++) {
      const text = values[row];
      if (row > 0 && text === values[row - 1]) {
        numbers[row] = numbers[row - 1];
        continue;
      }
      if (text !== null && !codes.has(text)) codes.set(text, texts.push(text) - 1);
      numbers[row] = text === null ? NaN : (codes.get(text) as number);
    }
    return numbers;
  }
}

/** Reads any rows of any column. What no stripe holds is null. */
export class ColumnSpill {
  readonly rows: number;
  readonly names: string[];

  constructor(private readonly stripes: Stripe[]) {
    this.rows = Math.max(...stripes.map(({ firstRow, rows }) => firstRow + rows));
    this.names = [...new Set(stripes.flatMap(({ columns }) => [...columns.keys()]))];
  }

  read(name: string, firstRow = 0, count = this.rows): Column {
    const numbers = this.readNumbers(name, firstRow, new Float64Array(count));
    if (!this.stripes.some(({ columns }) => columns.get(name)?.texts)) return numbers;
    const values: (string | null)[] = new Array(count).fill(null);
    for (const { start, end, texts = [] } of this.#pieces(name, firstRow, count)) {
      if (texts.length > 0) decode(numbers, texts, values, start, end);
    }
    return values;
  }

  /** Fills `numbers`, and returns it. */
  readNumbers(name: string, firstRow: number, numbers: Float64Array): Float64Array {
    const pieces = this.#pieces(name, firstRow, numbers.length);
    if (pieces.reduce((rows, { start, end }) => rows + end - start, 0) < numbers.length) numbers.fill(NaN);
    for (const { file, position, start, end } of pieces) {
      const descriptor = fs.openSync(file, "r");
      try {
        transfer(fs.readSync, descriptor, numbers.subarray(start, end), position);
      } finally {
        fs.closeSync(descriptor);
      }
    }
    return numbers;
  }

  /** Where the wanted rows are stored. `start` and `end` count from `firstRow`. */
  #pieces(name: string, firstRow: number, count: number): Piece[] {
    return this.stripes.flatMap((stripe) => {
      const column = stripe.columns.get(name);
      const start = Math.max(0, stripe.firstRow - firstRow);
      const end = Math.min(count, stripe.firstRow + stripe.rows - firstRow);
      if (!column || end <= start) return [];
      const position = column.offset + (firstRow + start - stripe.firstRow) * 8;
      return { file: stripe.file, position, start, end, texts: column.texts };
    });
  }
}

type Piece = { file: string; position: number; start: number; end: number; texts?: string[] };
type SystemCall = (descriptor: number, data: Float64Array, offset: number, length: number, position: number) => number;

function decode(codes: Float64Array, texts: string[], values: (string | null)[], start: number, end: number): void {
  for (let row = start; row < end; row++) if (codes[row] >= 0) values[row] = texts[codes[row] | 0];
}

export function removeStripe({ file }: Stripe): void {
  fs.rmSync(file, { force: true });
}

/** One system call moves less than 2 GB, and may move less than it was asked to. */
function transfer(call: SystemCall, descriptor: number, numbers: Float64Array, position: number): void {
  for (let done = 0; done < numbers.byteLength; ) {
    const moved = call(descriptor, numbers, done, Math.min(numbers.byteLength - done, 2 ** 30), position + done);
    if (moved === 0) throw new Error("A scratch file ended early.");
    done += moved;
  }
}
