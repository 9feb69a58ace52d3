import type { Columns } from "../../shared/protocol/fit-results.js";

/** A `residual_bump` below this is within the reach of white noise in a million spectra. */
const LEAST_BUMP = 6.5;
const STEPS_AN_OCTAVE = 8;
const OCTAVES = 12;
const WORST_KEPT = 8;

/** What the columns of all rows say of misfits. Tallies of consecutive rows merge, to the same whatever the cuts. */
export interface BumpTally {
  converged: number;
  /** The rows by `residual_bump`, in steps from `LEAST_BUMP` up. */
  counts: number[];
  /** The largest first. */
  worst: { row: number; bump: number }[];
}

function stepOf(bump: number): number {
  return Math.min(OCTAVES * STEPS_AN_OCTAVE, Math.floor(STEPS_AN_OCTAVE * Math.log2(bump / LEAST_BUMP)));
}

function worstOf(rows: BumpTally["worst"]): BumpTally["worst"] {
  return rows.sort((a, b) => b.bump - a.bump || a.row - b.row).slice(0, WORST_KEPT);
}

export const TALLIED_COLUMNS = ["status", "residual_bump", "residual_spike"];

export function tallyBumps(columns: Columns, firstRow: number): BumpTally {
  const [status = [], bumps = [], spikes = []] = TALLIED_COLUMNS.map((name) => columns.get(name));
  const counts = new Array<number>(OCTAVES * STEPS_AN_OCTAVE + 1).fill(0);
  const rows: BumpTally["worst"] = [];
  let converged = 0;
  for (let row = 0; row < status.length; row++) {
    if (status[row] !== "converged") continue;
    converged++;
    const bump = Number(bumps[row]);
    // A cosmic ray makes a bump too, but a larger spike.
    if (!(bump >= LEAST_BUMP && bump > Number(spikes[row]))) continue;
    counts[stepOf(bump)]++;
    rows.push({ row: firstRow + row, bump });
  }
  return { converged, counts, worst: worstOf(rows) };
}

export function mergeTallies(first: BumpTally, second: BumpTally): BumpTally {
  return {
    converged: first.converged + second.converged,
    counts: first.counts.map((count, step) => count + second.counts[step]),
    worst: worstOf([...first.worst, ...second.worst]),
  };
}

/** The rows whose bump is clearly above this one. */
export function rowsAbove({ counts }: BumpTally, bump: number): number {
  return counts.slice(bump >= LEAST_BUMP ? stepOf(bump) + 1 : 0).reduce((sum, count) => sum + count, 0);
}
