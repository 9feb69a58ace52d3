import { evidenceColumns } from "../../../engine/sharing/shared-setup.js";
import { quantiles } from "../../../shared/numerics/quantiles.js";
import type { Columns } from "../../../shared/protocol/fit-results.js";
import type { Segment } from "../../../shared/storage/run/catalogue.js";
import { loadPart } from "../../../shared/storage/run/stored-part.js";
import type { Workspace } from "../../../shared/storage/run/workspace.js";
import type { Evaluated } from "../../../solvers/shared-descent.js";
import { FALL, type Pass, passPart } from "./passes.js";

/** What a whole pass says of the shared parameters. */
export interface PassTotals extends Evaluated {
  key: string;
  information: number[];
  /** Those that converged. Only they are in the sums. */
  spectra: number;
  fall: number;
}

/** Visits the run's rows in input order, so that no sum depends on the chunks. Returns false if a part is lost. */
async function eachSegment(
  workspace: Workspace,
  pass: Pass,
  segments: readonly Segment[],
  visit: (columns: Columns, segment: Segment) => void,
): Promise<boolean> {
  let held: { chunk: string; columns?: Columns } | undefined;
  let isWhole = true;
  for (const segment of segments) {
    const { chunk } = segment;
    if (held?.chunk !== chunk) held = { chunk, ...(await loadPart(workspace, passPart(pass.key, chunk))) };
    // Carry on, so that one more round mends them all.
    if (held.columns) visit(held.columns, segment);
    else isWhole = false;
  }
  return isWhole;
}

export async function sumPass(
  workspace: Workspace,
  pass: Pass,
  values: number[],
  segments: readonly Segment[],
): Promise<PassTotals | undefined> {
  const groups = evidenceColumns(values.length);
  const names = Object.values(groups).flat();
  const sums = new Float64Array(names.length);
  let [spectra, fall] = [0, 0];
  const isWhole = await eachSegment(workspace, pass, segments, (columns, { row: first, count }) => {
    const [falls, ...evidence] = [FALL, ...names].map((name) => columns.get(name) as Float64Array);
    for (let row = first; row < first + count; row++) {
      fall += Number.isFinite(falls[row]) ? falls[row] : -Infinity;
      if (Number.isNaN(evidence[0][row])) continue;
      spectra++;
      for (let at = 0; at < sums.length; at++) sums[at] += evidence[at][row];
    }
  });
  if (!isWhole) return undefined;
  const [normal, information, [freedom, squares, unknown]] = Object.values(groups).map((group) =>
    group.map((name) => sums[names.indexOf(name)]),
  );
  const variance = unknown === 0 ? 1 : squares / Math.max(1, freedom - values.length);
  return { key: pass.key, values, normal, information, variance, spectra, fall };
}

/** The median of each column over the rows that converged, or else over all that have a value, or else NaN. */
export async function mediansOfPass(
  workspace: Workspace,
  pass: Pass,
  names: readonly string[],
  segments: readonly Segment[],
): Promise<number[] | undefined> {
  const found = names.map(() => ({ converged: [] as number[], others: [] as number[] }));
  const isWhole = await eachSegment(workspace, pass, segments, (columns, { row: first, count }) => {
    for (let row = first; row < first + count; row++) {
      const kind = columns.get("status")?.[row] === "converged" ? "converged" : "others";
      names.forEach((name, at) => {
        const value = Number(columns.get(name)?.[row]);
        if (Number.isFinite(value)) found[at][kind].push(value);
      });
    }
  });
  if (!isWhole) return undefined;
  return found.map(({ converged, others }) => {
    const values = converged.length > 0 ? converged : others;
    return values.length > 0 ? quantiles(Float64Array.from(values), [0.5])[0] : NaN;
  });
}
