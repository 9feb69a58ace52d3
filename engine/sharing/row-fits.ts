import type { Column, Columns } from "../../shared/protocol/fit-results.js";
import { CLEAR_STRUCTURE } from "../../shared/protocol/fit-results.js";
import { type SpectrumBatch, sliceBatch } from "../../shared/spectra.js";
import type { Fitter } from "../fitter.js";
import type { Restart } from "../starts/restarts.js";

/** A fit that had converged is replaced only for this much chi-square; less is noise, fitted a little better. */
const LEAST_GAIN = 9;

/** The fits of one chunk's spectra, which further starts may better row by row. */
export class RowFits {
  readonly columns: Columns = new Map();
  private readonly rows: number[];

  constructor(
    private readonly fitter: Fitter,
    private readonly batches: readonly SpectrumBatch[],
    private readonly checkpoint: () => void,
  ) {
    this.rows = [...Array(batches.reduce((sum, { count }) => sum + count, 0)).keys()];
  }

  /**
   * Fits each row from where it converged in `earlier`, so that it stays in one minimum while the shared values move;
   * or else from the recipe's start. `free` names the columns of the free parameters.
   */
  follow(earlier: Columns | undefined, free: readonly string[]): void {
    const known = this.rows.filter((row) => earlier?.get("status")?.[row] === "converged");
    this.attempt(known, (row) => [free.map((name) => Number(earlier?.get(name)?.[row]))]);
    this.attempt(this.rows.filter((row) => !this.hasConverged(row)));
  }

  /** Looks for a lower minimum of the rows that fit badly. */
  search(): void {
    const misfits = (): number[] =>
      this.rows.filter((row) =>
        this.hasConverged(row)
          ? this.number("residual_bump", row) > CLEAR_STRUCTURE
          : this.columns.get("status")?.[row] !== "skipped",
      );
    this.attempt(misfits());
    this.attempt(misfits(), () => "summits");
    this.attempt(misfits(), () => "scattered");
  }

  private attempt(rows: readonly number[], restartOf?: (row: number) => Restart): void {
    if (rows.length === 0) return;
    const outcome = this.fitter.fit(this.spectraOf(rows), this.checkpoint, restartOf && rows.map(restartOf));
    const [cost, points] = [outcome.get("cost"), outcome.get("points")] as Float64Array[];
    const kept = [...rows.keys()].filter((at) => {
      const before = this.number("cost", rows[at]);
      if (!this.hasConverged(rows[at])) return !restartOf || (Number.isFinite(cost[at]) && !(cost[at] > before));
      return outcome.get("status")?.[at] === "converged" && cost[at] < before - (LEAST_GAIN * cost[at]) / points[at];
    });
    for (const [name, values] of outcome) {
      const { length } = this.rows;
      const column: Column =
        this.columns.get(name) ??
        (Array.isArray(values) ? new Array(length).fill(null) : new Float64Array(length).fill(NaN));
      this.columns.set(name, column);
      for (const at of kept) column[rows[at]] = values[at];
    }
  }

  /** `rows` ascend. Neighbours stay in one batch. */
  private spectraOf(rows: readonly number[]): SpectrumBatch[] {
    const slices: SpectrumBatch[] = [];
    let [next, before] = [0, 0];
    for (const batch of this.batches) {
      const end = before + batch.count;
      while (rows[next] < end) {
        const first = rows[next++];
        while (rows[next] < end && rows[next] === rows[next - 1] + 1) next++;
        slices.push(sliceBatch(batch, first - before, rows[next - 1] + 1 - before));
      }
      before = end;
    }
    return slices;
  }

  private hasConverged(row: number): boolean {
    return this.columns.get("status")?.[row] === "converged";
  }

  private number(name: string, row: number): number {
    return Number(this.columns.get(name)?.[row] ?? NaN);
  }
}
