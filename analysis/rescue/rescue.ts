import { spreadRows } from "../../shared/numerics/robust.js";
import type { Columns, Quantity } from "../../shared/protocol/fit-results.js";
import type { ResultTable } from "../detection.js";
import { flagsOf } from "../flags.js";
import type { Neighbourhood } from "../neighbourhood.js";
import { SPIKE_TO_BUMP } from "../outliers/tuning.js";
import { Suspects } from "./suspects.js";

const NEIGHBOURS_TRIED = 2;
const MOST_ROUNDS = 1000;
/** If a kind of start betters none of this many, spread over the suspects, it is not tried on the rest. */
const PROBED = 128;
/** A fit that had converged is replaced only for this much chi-square; less is noise, fitted a little better. */
const LEAST_GAIN = 9;

const ORIGINS = { summits: "its own summits", scattered: "scattered starts", neighbours: "its neighbours' values" };

type Search = "summits" | "scattered";

export interface RefitRequest {
  row: number;
  /** A kind of search, or lists of the free parameters' values to start from. */
  restart: Search | number[][];
}

/** Single cells of a table. What is set is seen by later reads. */
export interface Cells {
  number(name: string, row: number): number;
  set(name: string, row: number, value: number | string | null): void;
}

/** Rows are numbered as in `table` throughout. */
export interface RescueTools {
  table: ResultTable;
  cells: Cells;
  quantities: readonly Quantity[];
  /** The columns of the free parameters, in the order of a start's values. */
  freeColumns: readonly string[];
  neighbourhood: Neighbourhood;
  /** Yields some of the requests at a time, with a new row for each. A fit that is of no use has no cost. */
  refit(requests: RefitRequest[]): AsyncIterable<[RefitRequest[], Columns]>;
}

/**
 * Fits a group's failed and badly fitting spectra again, and writes the better outcomes over the old. Each round sees
 * only what earlier rounds left, so nothing depends on how the spectra are chunked.
 */
export class Rescue {
  private readonly rescued = new Set<number>();
  private readonly hasConverged: Uint8Array;
  private readonly suspects: Suspects;
  /** Those whose fits are good and have not yet been offered to their neighbours; undefined for all. */
  private fresh?: Set<number>;

  constructor(private readonly tools: RescueTools) {
    this.suspects = new Suspects(tools.table, tools.quantities);
    this.hasConverged = flagsOf(tools.table.texts("status"), "converged");
  }

  /** Returns the rows that were bettered. */
  async run(): Promise<ReadonlySet<number>> {
    if (this.tools.freeColumns.length === 0) return this.rescued;
    // Creeping across a map takes a read of its chunks for every step, so it comes after the starts that leap.
    await this.propagate(1);
    await this.search("summits");
    await this.propagate(MOST_ROUNDS);
    await this.search("scattered");
    await this.propagate(MOST_ROUNDS);
    return this.rescued;
  }

  private async propagate(rounds: number): Promise<void> {
    const { neighbourhood, cells, freeColumns } = this.tools;
    for (let round = 0; round < rounds && this.fresh?.size !== 0; round++) {
      const { fresh, suspects } = this;
      const requests = [...suspects.rows].flatMap((row): RefitRequest[] => {
        const good = neighbourhood.of(row).filter((other) => suspects.isGood[other] && (fresh?.has(other) ?? true));
        const starts = good
          .slice(0, NEIGHBOURS_TRIED)
          .map((other) => freeColumns.map((name) => cells.number(name, other)));
        return starts.length > 0 ? [{ row, restart: starts }] : [];
      });
      this.fresh = new Set();
      await this.attempt(requests, ORIGINS.neighbours);
    }
  }

  private async search(kind: Search): Promise<void> {
    const { cells } = this.tools;
    // A search would move a peak onto a spike.
    const rows = [...this.suspects.rows].filter(
      (row) => !(cells.number("residual_spike", row) > SPIKE_TO_BUMP.certain * cells.number("residual_bump", row)),
    );
    const probed = new Set(Array.from(spreadRows(rows.length, PROBED), (i) => rows[i]));
    const attempt = (some: number[]): Promise<number> =>
      this.attempt(
        some.map((row) => ({ row, restart: kind })),
        ORIGINS[kind],
      );
    if ((await attempt([...probed])) > 0) await attempt(rows.filter((row) => !probed.has(row)));
  }

  /** Returns how many were bettered. */
  private async attempt(requests: RefitRequest[], origin: string): Promise<number> {
    if (requests.length === 0) return 0;
    const { cells, refit } = this.tools;
    let bettered = 0;
    for await (const [own, columns] of refit(requests)) {
      const outcome = tableOf(columns, [...own.keys()]);
      const [cost, points] = [outcome.numbers("cost"), outcome.numbers("points")];
      const kept = [...own.keys()].filter((i) => {
        const before = cells.number("cost", own[i].row);
        const hadConverged = this.hasConverged[own[i].row] === 1;
        return (
          Number.isFinite(cost[i]) &&
          !(cost[i] >= before - (hadConverged ? (LEAST_GAIN * Math.abs(cost[i])) / points[i] : 0))
        );
      });
      for (const i of kept) {
        const { row } = own[i];
        for (const [name, values] of columns)
          cells.set(name, row, name === "reason" ? `${values[i]}; rescued from ${origin}` : values[i]);
        this.hasConverged[row] = 1;
        this.rescued.add(row);
        this.fresh?.add(row);
      }
      this.suspects.judge(tableOf(columns, kept), (i) => own[kept[i]].row);
      bettered += kept.length;
    }
    return bettered;
  }
}

function tableOf(columns: Columns, rows: number[]): ResultTable {
  return {
    rows: rows.length,
    numbers(name, into = new Float64Array(rows.length), first = 0) {
      for (let i = 0; i < into.length; i++) into[i] = (columns.get(name)?.[rows[first + i]] ?? NaN) as number;
      return into;
    },
    texts: (name) => rows.map((row) => (columns.get(name)?.[row] ?? null) as string | null),
  };
}
