import type { ResultTable } from "../../../analysis/detection.js";
import { flagsOf } from "../../../analysis/flags.js";
import type { Neighbourhood } from "../../../analysis/neighbourhood.js";
import { Suspects } from "../../../analysis/rescue/suspects.js";
import type { Restart } from "../../../engine/starts/restarts.js";
import type { ComposedModel } from "../../../models/compose.js";
import { spreadRows } from "../../../shared/numerics/robust.js";
import type { Columns } from "../../../shared/protocol/fit-results.js";
import type { StripeEditor } from "../../../shared/storage/tables/stripe-editor.js";
import type { RangeTable } from "./groups.js";
import type { Refitter } from "./refitter.js";

const NEIGHBOURS_TRIED = 2;
const MOST_WAVES = 1000;
/** If a kind of start betters none of this many, spread over the suspects, it is not tried on the rest. */
const PROBED = 128;
/** A fit that had converged is replaced only for this much chi-square; less is noise, fitted a little better. */
const LEAST_GAIN = 9;
/** A misfit this much sharper than it is wide is a spike, onto which a search would move a peak. */
const SPIKE_SHARPNESS = 1.3;

const ORIGINS = { summits: "its own summits", scattered: "scattered starts", neighbours: "its neighbours' values" };

export interface RescueTools {
  table: RangeTable;
  model: ComposedModel;
  hood: Neighbourhood;
  editor: StripeEditor;
  refitter: Refitter;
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
    this.suspects = new Suspects(tools.table, tools.model.quantities);
    this.hasConverged = flagsOf(tools.table.texts("status"), "converged");
  }

  /** Returns the rows that were bettered. */
  async run(): Promise<ReadonlySet<number>> {
    if (this.tools.model.freeCount === 0) return this.rescued;
    // Creeping across a map takes a read of its chunks for every step, so it comes after the starts that leap.
    await this.spread(1);
    await this.search("summits");
    await this.spread(MOST_WAVES);
    await this.search("scattered");
    await this.spread(MOST_WAVES);
    return this.rescued;
  }

  private async spread(waves: number): Promise<void> {
    const { hood, model, editor, table } = this.tools;
    const columns = model.parameters.slice(0, model.freeCount).map(({ component, name }) => `${component}_${name}`);
    for (let wave = 0; wave < waves && this.fresh?.size !== 0; wave++) {
      const { fresh, suspects } = this;
      const restarts = [...suspects.rows].flatMap((row): [number, Restart][] => {
        const good = hood.of(row).filter((other) => suspects.isGood[other] && (fresh?.has(other) ?? true));
        const starts = good
          .slice(0, NEIGHBOURS_TRIED)
          .map((other) => columns.map((name) => editor.number(name, table.resultRow(other))));
        return starts.length > 0 ? [[row, starts]] : [];
      });
      this.fresh = new Set();
      await this.attempt(restarts, ORIGINS.neighbours);
    }
  }

  private async search(kind: "summits" | "scattered"): Promise<void> {
    const { editor, table } = this.tools;
    const size = (name: string, row: number): number => editor.number(name, table.resultRow(row));
    const rows = [...this.suspects.rows].filter(
      (row) => !(size("residual_spike", row) > SPIKE_SHARPNESS * size("residual_bump", row)),
    );
    const probed = new Set(Array.from(spreadRows(rows.length, PROBED), (i) => rows[i]));
    const attempt = (some: number[]): Promise<number> =>
      this.attempt(
        some.map((row) => [row, kind]),
        ORIGINS[kind],
      );
    if ((await attempt([...probed])) > 0) await attempt(rows.filter((row) => !probed.has(row)));
  }

  /** Returns how many were bettered. */
  private async attempt(restarts: [number, Restart][], origin: string): Promise<number> {
    if (restarts.length === 0) return 0;
    const { editor, table, refitter } = this.tools;
    const requests = restarts.map(([row, restart]) => ({ row, restart, resultRow: table.resultRow(row) }));
    let bettered = 0;
    for await (const [own, columns] of refitter.refit(requests)) {
      const outcome = tableOf(columns, [...own.keys()]);
      const [cost, points] = [outcome.numbers("cost"), outcome.numbers("points")];
      const kept = [...own.keys()].filter((i) => {
        const before = editor.number("cost", own[i].resultRow);
        const hadConverged = this.hasConverged[own[i].row] === 1;
        return (
          Number.isFinite(cost[i]) &&
          !(cost[i] >= before - (hadConverged ? (LEAST_GAIN * Math.abs(cost[i])) / points[i] : 0))
        );
      });
      for (const i of kept) {
        const { row, resultRow } = own[i];
        for (const [name, values] of columns)
          editor.set(name, resultRow, name === "reason" ? `${values[i]}; rescued from ${origin}` : values[i]);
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
