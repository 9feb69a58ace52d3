import * as fs from "node:fs";
import type { Stripe } from "./column-spill.js";

/** Reads and replaces single cells of stripes that have been written. New texts are added to `stripes` itself. */
export class StripeEditor {
  readonly #descriptors = new Map<Stripe, number>();
  readonly #cell = new Float64Array(1);

  constructor(private readonly stripes: Stripe[]) {}

  number(name: string, row: number): number {
    const cell = this.#locate(name, row);
    if (!cell) return NaN;
    fs.readSync(cell.descriptor, this.#cell, 0, 8, cell.position);
    return this.#cell[0];
  }

  set(name: string, row: number, value: number | string | null): void {
    const cell = this.#locate(name, row);
    if (!cell) return;
    if (typeof value === "string") {
      cell.column.texts ??= [];
      const known = cell.column.texts.indexOf(value);
      this.#cell[0] = known >= 0 ? known : cell.column.texts.push(value) - 1;
    } else this.#cell[0] = value ?? NaN;
    fs.writeSync(cell.descriptor, this.#cell, 0, 8, cell.position);
  }

  close(): void {
    for (const descriptor of this.#descriptors.values()) fs.closeSync(descriptor);
  }

  #locate(
    name: string,
    row: number,
  ): { descriptor: number; position: number; column: { texts?: string[] } } | undefined {
    const stripe = this.stripes.find(
      ({ firstRow, rows, columns }) => row >= firstRow && row < firstRow + rows && columns.has(name),
    );
    const column = stripe?.columns.get(name);
    if (!stripe || !column) return undefined;
    const descriptor = this.#descriptors.get(stripe) ?? fs.openSync(stripe.file, "r+");
    this.#descriptors.set(stripe, descriptor);
    return { descriptor, position: column.offset + (row - stripe.firstRow) * 8, column };
  }
}
