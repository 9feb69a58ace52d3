import type { Columns } from "../../shared/protocol/fit-results.js";
import type { Variant } from "../../shared/recipe/study.js";

/** `variant`, and a column for each path of the grid, for `count` of a study's `rows` from `first` on. */
export function variantColumns(variants: Variant[], rows: number, first: number, count: number): Columns {
  const rowsEach = rows / variants.length;
  const own = Array.from({ length: count }, (_, row) => variants[Math.floor((first + row) / rowsEach)]);
  const columns: Columns = new Map([["variant", own.map(({ name }) => name)]]);
  for (const path of Object.keys(variants[0].settings)) {
    const values = own.map(({ settings }) => settings[path]);
    const isNumeric = variants.every(({ settings }) => typeof settings[path] === "number");
    const texts = (): string[] => values.map((value) => (typeof value === "string" ? value : JSON.stringify(value)));
    columns.set(path, isNumeric ? Float64Array.from(values as number[]) : texts());
  }
  return columns;
}
