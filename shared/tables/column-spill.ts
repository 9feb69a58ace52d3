import * as fs from "node:fs";
import type { Column } from "../fit-results.js";
import { temporaryFile } from "../store/folder-store.js";

interface SpilledColumn {
  offset: number;
  /** A text column is spilled as places in this list of its distinct values. */
  dictionary?: { texts: string[]; codes: Map<string, number> };
}

/** A table too large for memory, in a local scratch file: any rows of any column can be written and read. */
export class ColumnSpill {
  readonly #descriptor: number;
  readonly #columns = new Map<string, SpilledColumn>();

  constructor(
    scratchFolder: string,
    readonly rows: number,
  ) {
    const file = temporaryFile(scratchFolder);
    this.#descriptor = fs.openSync(file, "wx+");
    // Without a name, the file goes with the process however that ends.
    fs.unlinkSync(file);
  }

  /** In the order in which they were first written. */
  get names(): string[] {
    return [...this.#columns.keys()];
  }

  /** Every row of a column must be written before it is read. */
  write(name: string, firstRow: number, values: Column): void {
    const column = this.#columns.get(name) ?? { offset: this.#columns.size * this.rows * 8 };
    this.#columns.set(name, column);
    const numbers = values instanceof Float64Array ? values : encodeTexts(column, values);
    const position = column.offset + firstRow * 8;
    for (let done = 0; done < numbers.byteLength; ) {
      done += fs.writeSync(this.#descriptor, numbers, done, stride(numbers, done), position + done);
    }
  }

  read(name: string, firstRow = 0, count = this.rows): Column {
    const numbers = this.readNumbers(name, firstRow, count);
    const dictionary = this.#columns.get(name)?.dictionary;
    if (!dictionary) return numbers;
    const texts: (string | null)[] = new Array(count).fill(null);
    for (let row = 0; row < count; row++) if (numbers[row] >= 0) texts[row] = dictionary.texts[numbers[row]];
    return texts;
  }

  readNumbers(name: string, firstRow = 0, count = this.rows): Float64Array {
    const column = this.#columns.get(name);
    if (!column) throw new Error(`The results have no column "${name}".`);
    const numbers = new Float64Array(count);
    const position = column.offset + firstRow * 8;
    for (let done = 0; done < numbers.byteLength; ) {
      const read = fs.readSync(this.#descriptor, numbers, done, stride(numbers, done), position + done);
      if (read === 0) throw new Error(`Column "${name}" was read before it was written.`);
      done += read;
    }
    return numbers;
  }

  close(): void {
    fs.closeSync(this.#descriptor);
  }
}

/** One system call moves less than 2 GB. */
function stride(numbers: Float64Array, done: number): number {
  return Math.min(numbers.byteLength - done, 2 ** 30);
}

function encodeTexts(column: SpilledColumn, values: (string | null)[]): Float64Array {
  column.dictionary ??= { texts: [], codes: new Map() };
  const { texts, codes } = column.dictionary;
  const numbers = new Float64Array(values.length);
  for (let row = 0; row < values.length; row++) {
    const text = values[row];
    if (text !== null && !codes.has(text)) codes.set(text, texts.push(text) - 1);
    numbers[row] = text === null ? NaN : (codes.get(text) as number);
  }
  return numbers;
}
