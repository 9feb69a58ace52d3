import { quantiles } from "../../shared/numerics/quantiles.js";
import { sampleOf, spreadRows } from "../../shared/numerics/robust.js";
import type { Quantity } from "../../shared/protocol/fit-results.js";
import { CLEAR_STRUCTURE } from "../../shared/protocol/fit-results.js";
import { blankRows, detectPeaks, type ResultTable, UNDETECTED } from "../detection.js";

/** Not the recipe's setting: which rows are fitted again must not change with how outliers are found. */
const DETECTION = 3;
/** A bump above this fraction of the signal is gross, whatever the peers leave. */
const GROSS_FRACTION = 0.2;
const SAMPLED = 10_000;
const BEYOND_PEERS = 3;

/** Which fits of a group might be bettered from another start, and which are good to start from. */
export class Suspects {
  readonly rows = new Set<number>();
  readonly isGood: Uint8Array;
  private readonly usualBump: number;
  private readonly usualFraction: number;

  constructor(
    table: ResultTable,
    private readonly quantities: readonly Quantity[],
  ) {
    const [bump, signal] = [table.numbers("residual_bump"), table.numbers("signal_to_noise")];
    // The lower quartile, since most of a map may be in the wrong minimum.
    const low = (values: Float64Array): number => (values.length > 0 ? quantiles(values, [0.25])[0] : NaN);
    this.usualBump = low(sampleOf(bump));
    this.usualFraction = low(
      sampleOf(Float64Array.from(spreadRows(table.rows, SAMPLED), (row) => bump[row] / signal[row])),
    );
    this.isGood = new Uint8Array(table.rows);
    this.judge(table, (row) => row);
  }

  /** Judges the rows of `table`, which are the group's rows `rowOf`. */
  judge(table: ResultTable, rowOf: (row: number) => number): void {
    const [bump, signal, points] = ["residual_bump", "signal_to_noise", "points"].map((name) => table.numbers(name));
    const detections = detectPeaks(table, this.quantities, DETECTION);
    const isBlank = blankRows(detections, table.rows);
    const states = [...detections.values()];
    table.texts("status").forEach((status, row) => {
      const bumpFraction = bump[row] / signal[row];
      const isMisfit =
        bump[row] > CLEAR_STRUCTURE &&
        (bumpFraction > GROSS_FRACTION ||
          states.some((state) => state[row] === UNDETECTED) ||
          (bump[row] > BEYOND_PEERS * this.usualBump && bumpFraction > BEYOND_PEERS * this.usualFraction));
      // A row with no count of points comes from a chunk that crashed its workers.
      const isSuspect = status === "converged" ? isMisfit : status !== "skipped" && points[row] > 0;
      if (isSuspect) this.rows.add(rowOf(row));
      else if (this.rows.size > 0) this.rows.delete(rowOf(row));
      this.isGood[rowOf(row)] = Number(status === "converged" && !isSuspect && !isBlank[row]);
    });
  }
}
