import type { Quantity } from "../../shared/fit-results.js";
import type { OutlierSettings } from "../../shared/outlier-schema.js";
import { blankRows, CLEAR, type Detections, type ResultTable } from "../detection.js";
import { flagsOf } from "../flags.js";
import type { Neighbourhood } from "../neighbourhood.js";
import { centreAndSpread } from "../robust.js";
import { type Report, reportFailures, reportMisfits } from "./bad-fits.js";
import { robustDistances } from "./combination.js";
import { contrasted, LEAST_PEERS, LEAST_SCORE, shown } from "./findings.js";
import { farFromPopulation, withoutSpeckle } from "./population.js";
import { unlikeNeighbours } from "./unlike-neighbours.js";

/** Spectra that are compared with one another. */
export interface Peers {
  table: ResultTable;
  quantities: readonly Quantity[];
  detections: Detections;
  hood: Neighbourhood;
}

const MOST_COMBINED = 40;
/** A misfit this sure spoils the row's parameters, which then say nothing of their neighbours'. */
const SPOILING_SCORE = 6;

/** Makes every test that the settings ask for, and returns their number. */
export function judge(peers: Peers, settings: OutlierSettings, report: Report, checkpoint: () => void): number {
  const { table, quantities, detections, hood } = peers;
  const { tests, parameters: chosen } = settings;
  const isSound = flagsOf(table.texts("status"), "converged");
  const isBlank = blankRows(detections, table.rows);
  let testsARow = 0;
  if (tests.includes("fit")) {
    reportFailures(table, isBlank, hood, report);
    testsARow += reportMisfits(table, isSound.slice(), hood, (row, subject, score, reason) => {
      if (score >= SPOILING_SCORE) isSound[row] = 0;
      report(row, subject, score, reason);
    });
  }
  if (table.rows < LEAST_PEERS) return testsARow * table.rows;

  /** A peak's height counts wherever it is known, its shape where it is clear, and the rest where any peak is. */
  const countsIn = ({ component, isHeight }: Quantity): ((row: number) => boolean) => {
    const states = detections.get(component);
    return (row) => isSound[row] === 1 && (isHeight || (states ? states[row] === CLEAR : !isBlank[row]));
  };
  const testable = (quantity: Quantity): [Float64Array, Float64Array] => {
    const [values, errors] = [table.numbers(quantity.column), table.numbers(`${quantity.column}_err`)];
    const counts = countsIn(quantity);
    for (let row = 0; row < table.rows; row++) {
      // A height on its bound of zero has no error, and is as telling as any.
      if (!counts(row) || !(errors[row] >= 0 || (quantity.isHeight && values[row] === 0))) values[row] = NaN;
    }
    return [values, errors];
  };
  const tested = quantities.filter(({ column, role }) => chosen?.includes(column) ?? role === "free");
  for (const quantity of tested) {
    checkpoint();
    const [values, errors] = testable(quantity);
    const tell =
      (words: string) =>
      ({ row, score, usual }: { row: number; score: number; usual: number }): void => {
        const [own, theirs] = contrasted(values[row], usual);
        report(row, quantity.column, score, `${quantity.column} is ${own}, ${words} ${theirs}`);
      };
    if (tests.includes("neighbours")) {
      const found = withoutSpeckle(unlikeNeighbours(values, errors, hood), values);
      found.forEach(tell(hood.isMap ? "unlike its neighbours'" : "off the trend at"));
    }
    if (tests.includes("population"))
      farFromPopulation(values, hood, { errors }).forEach(tell("far from the median of"));
    if (tests.includes("neighbours") || tests.includes("population")) testsARow++;
  }

  const combined = tested.filter(({ role }) => role === "free").slice(0, MOST_COMBINED);
  if (tests.includes("combination") && combined.length > 1) {
    // A poorly measured row scatters further, and that is nothing unusual. It still keeps its neighbours company.
    const isPoor = new Uint8Array(table.rows);
    const readers = combined.map((quantity) => {
      const errors = table.numbers(`${quantity.column}_err`);
      const usualError = centreAndSpread(errors).centre;
      for (let row = 0; row < table.rows; row++)
        if (!(errors[row] <= 2 * usualError) && usualError > 0) isPoor[row] = 1;
      return (first: number, count: number): Float64Array => {
        const values = table.numbers(quantity.column, first, count);
        const counts = countsIn(quantity);
        for (let i = 0; i < count; i++) if (!counts(first + i)) values[i] = NaN;
        return values;
      };
    });
    reportCombinations(robustDistances(readers, table.rows), hood, (row, ...finding) => {
      if (!isPoor[row]) report(row, ...finding);
    });
    testsARow++;
  }
  return testsARow * table.rows;
}

function reportCombinations(distances: Float64Array | undefined, hood: Neighbourhood, report: Report): void {
  if (!distances) return;
  const far = farFromPopulation(distances, hood, {}).filter(({ row, usual }) => distances[row] >= 2 * usual);
  if (far.length === 0) return;
  const rows = new Set(far.map(({ row }) => row));
  const locally = new Map(
    unlikeNeighbours(distances, undefined, hood, (row) => rows.has(row)).map(({ row, score }) => [row, score]),
  );
  for (const { row, score, usual } of far) {
    // Phases differ in their scatter, so it must stand out where it lies too.
    const least = Math.min(score, locally.get(row) ?? 0);
    if (least < LEAST_SCORE) continue;
    report(
      row,
      "combination",
      least,
      `an unusual combination of parameters (robust distance ${shown(distances[row], 2)}, usually ${shown(usual, 2)})`,
    );
  }
}
