import { arrangementOf } from "../../analysis/arrangement.js";
import type { ResultTable } from "../../analysis/detection.js";
import { Neighbourhood } from "../../analysis/neighbourhood.js";
import { seededRandom } from "../../shared/numerics/random.js";
import type { Column } from "../../shared/protocol/fit-results.js";

export function tableOf(columns: Record<string, Column>): ResultTable {
  const rows = Object.values(columns)[0].length;
  return {
    rows,
    numbers(name, into = new Float64Array(rows), first = 0) {
      for (let i = 0; i < into.length; i++) into[i] = Number(columns[name]?.[first + i] ?? NaN);
      return into;
    },
    texts: (name) => (Array.isArray(columns[name]) ? [...columns[name]] : new Array(rows).fill(null)),
  };
}

/** A value for each pixel of a square map. The pixel (x, y) is row y·side + x. */
export function field(side: number, value: (x: number, y: number) => number): Float64Array {
  return Float64Array.from({ length: side * side }, (_, row) => value(row % side, Math.floor(row / side)));
}

/** The same, plus normal noise of standard deviation 1. */
export function noisyField(side: number, seed: number, value = (_x: number, _y: number) => 0): Float64Array {
  const random = seededRandom(seed);
  return field(side, (x, y) => value(x, y) + random.normal());
}

export function neighbourhoodOf(variables: Record<string, Float64Array>): Neighbourhood {
  const { length } = Object.values(variables)[0];
  return new Neighbourhood(arrangementOf(length, Object.keys(variables), (name) => variables[name]));
}

export function squareMap(side: number): Neighbourhood {
  return neighbourhoodOf({ map_x: field(side, (x) => x), map_y: field(side, (_, y) => y) });
}

export function ascending(rows: Iterable<number>): number[] {
  return [...rows].sort((a, b) => a - b);
}

export function rowsScoring(least: number, found: { row: number; score: number }[]): number[] {
  return ascending(new Set(found.filter(({ score }) => score >= least).map(({ row }) => row)));
}
