import { centreAndScale, valuesAt } from "../../shared/numerics/robust.js";
import type { Quantity } from "../../shared/protocol/fit-results.js";
import type { OutlierSettings } from "../../shared/recipe/outlier-schema.js";
import { blankRows, CLEAR, type Detections, type ResultTable } from "../detection.js";
import { flagsOf, maskBelow } from "../flags.js";
import type { Neighbourhood } from "../neighbourhood.js";
import { type Report, reportFailures, reportMisfits } from "./bad-fits.js";
import { robustDistances, type SampledColumn, sampledRows } from "./combination.js";
import { contrasted, shown } from "./findings.js";
import { farFromPopulation, withoutSpeckle } from "./population.js";
import { COMBINATION_TEST, FIT_TEST, LEAST_PEERS, LEAST_SCORE } from "./tuning.js";
import { NeighbourTest } from "./unlike-neighbours.js";

/** Spectra that are compared with one another. */
export interface Peers {
  table: ResultTable;
  quantities: readonly Quantity[];
  detections: Detections;
  neighbourhood: Neighbourhood;
}

const MOST_COMBINED = 40;

/** Makes every test that the settings ask for, and returns their number. */
export function judge(peers: Peers, settings: OutlierSettings, report: Report, checkpoint: () => void): number {
  const { table, quantities, detections, neighbourhood } = peers;
  const { tests, parameters: chosen } = settings;
  const isSound = flagsOf(table.texts("status"), "converged");
  const isBlank = blankRows(detections, table.rows);
  const neighbourTest = new NeighbourTest(neighbourhood);
  let testsARow = 0;
  if (tests.includes("fit")) {
    reportFailures(table, isBlank, neighbourhood, report);
    testsARow += reportMisfits(table, isSound.slice(), neighbourTest, (row, subject, score, reason) => {
      if (score >= FIT_TEST.spoilingScore) isSound[row] = 0;
      report(row, subject, score, reason);
    });
  }
  if (table.rows < LEAST_PEERS) return testsARow * table.rows;

  const tested = quantities.filter(({ column, role }) => chosen?.includes(column) ?? role === "free");
  const combined = tested
    .filter(({ role }) => role === "free")
    .slice(0, tests.includes("combination") ? MOST_COMBINED : 0);
  const isNotBlank = isBlank.map((flag) => 1 - flag);
  const sampled = sampledRows(table.rows);
  const columns: SampledColumn[] = [];
  // A poorly measured row scatters further, and that is no unusual combination. It still keeps its neighbours company.
  const isPoor = new Uint8Array(table.rows);
  const [values, errors] = [new Float64Array(table.rows), new Float64Array(table.rows)];
  for (const quantity of tested) {
    checkpoint();
    // A peak's height counts wherever it is known, its shape where it is clear, and the rest where any peak is.
    const states = detections.get(quantity.component);
    const read = (into: Float64Array, first: number): void => {
      table.numbers(quantity.column, into, first);
      maskBelow(into, isSound.subarray(first));
      if (!quantity.isHeight) maskBelow(into, (states ?? isNotBlank).subarray(first), states ? CLEAR : 1);
    };
    read(values, 0);
    table.numbers(`${quantity.column}_err`, errors);
    if (combined.includes(quantity)) {
      columns.push({ read, sample: valuesAt(values, sampled) });
      markPoor(errors, isPoor);
    }
    keepMeasured(values, errors, quantity.isHeight === true);
    const tell =
      (words: string) =>
      ({ row, score, usual }: { row: number; score: number; usual: number }): void => {
        const [own, theirs] = contrasted(values[row], usual);
        report(row, quantity.column, score, `${quantity.column} is ${own}, ${words} ${theirs}`);
      };
    if (tests.includes("neighbours")) {
      const found = withoutSpeckle(neighbourTest.find(values, errors), values);
      found.forEach(tell(neighbourhood.isMap ? "unlike its neighbours'" : "off the trend at"));
    }
    if (tests.includes("population"))
      farFromPopulation(values, neighbourhood, { errors }).forEach(tell("far from the median of"));
    if (tests.includes("neighbours") || tests.includes("population")) testsARow++;
  }

  if (columns.length > 1) {
    reportCombinations(robustDistances(columns, table.rows), neighbourTest, (row, ...finding) => {
      if (!isPoor[row]) report(row, ...finding);
    });
    testsARow++;
  }
  return testsARow * table.rows;
}

/** A height on its bound of zero has no error, and is as telling as any. */
function keepMeasured(values: Float64Array, errors: Float64Array, isHeight: boolean): void {
  for (let row = 0; row < values.length; row++) {
    if (!(errors[row] >= 0 || (isHeight && values[row] === 0))) values[row] = NaN;
  }
}

function markPoor(errors: Float64Array, isPoor: Uint8Array): void {
  const most = COMBINATION_TEST.poorError * centreAndScale(errors).centre;
  if (most > 0) for (let row = 0; row < errors.length; row++) if (!(errors[row] <= most)) isPoor[row] = 1;
}

function reportCombinations(distances: Float64Array | undefined, neighbourTest: NeighbourTest, report: Report): void {
  if (!distances) return;
  const far = farFromPopulation(distances, neighbourTest.neighbourhood, {}).filter(
    ({ row, usual }) => distances[row] >= COMBINATION_TEST.leastDistance * usual,
  );
  if (far.length === 0) return;
  const rows = new Set(far.map(({ row }) => row));
  const locally = new Map(
    neighbourTest.find(distances, undefined, (row) => rows.has(row)).map(({ row, score }) => [row, score]),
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
