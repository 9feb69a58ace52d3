import {
  type BumpTally,
  mergeTallies,
  rowsAbove,
  TALLIED_COLUMNS,
  tallyBumps,
} from "../../analysis/diagnoses/bump-tally.js";
import { LEAST_FRACTION } from "../../analysis/diagnoses/misfit.js";
import { isContextRefused, messageOf } from "../../shared/errors.js";
import type { Diagnosis } from "../../shared/protocol/diagnoses.js";
import { type RunRef, type StepContext, Workspace } from "../../shared/storage/run/workspace.js";
import { ColumnSpill, type Stripe } from "../../shared/storage/tables/column-spill.js";
import { recipesOf } from "../fit/part-key.js";
import { SpectrumFinder } from "../fit/spectrum-finder.js";
import type { ChunkList } from "../read/list-chunks.js";
import { RowDiagnoser, SAMPLES, type SampledRow } from "./row-diagnoser.js";

const ROWS_A_TALLY = 65_536;

/** What is wrong with the run's numbers. A study compares recipes that are meant to differ, and is not diagnosed. */
export async function diagnoseRun(
  { store, checkpoint }: StepContext,
  run: RunRef,
  list: ChunkList,
  stripes: Stripe[],
): Promise<Diagnosis[]> {
  const workspace = new Workspace(store, run, checkpoint);
  const spec = await workspace.getSpec();
  if (spec.study) return [];
  const spill = new ColumnSpill(stripes);
  const tally = tallyAll(spill);
  if (tally.converged === 0) return [];

  const [recipe] = recipesOf(spec);
  const finder = await SpectrumFinder.open(workspace, list.sourcePages);
  const diagnoser = new RowDiagnoser(recipe, checkpoint);
  const points = spill.readNumbers("points", 0, new Float64Array(Math.min(spill.rows, ROWS_A_TALLY)));
  const longest = points.reduce((most, count) => Math.max(most, count || 0), 1);
  const [first, full] = [SAMPLES.first, SAMPLES.full].map((sample) =>
    diagnoser.sampleRows(spill.rows, longest, sample),
  );
  const attempt = (...input: Parameters<RowDiagnoser["diagnose"]>): Diagnosis[] => {
    try {
      return diagnoser.diagnose(...input);
    } catch (error) {
      // Another process can take the step.
      if (isContextRefused(messageOf(error))) throw error;
      // A user's model may throw wherever it is evaluated anew, and the results stand without diagnoses.
      checkpoint();
      return [];
    }
  };

  const hasSuspects = rowsAbove(tally, 0) >= LEAST_FRACTION * tally.converged;
  if (!hasSuspects && !recipe.prepare.baseline && first.length < spill.rows) {
    const glance = await loadRows(finder, spill, first);
    if (glance.length > 0 && attempt(glance, [], tally, false).length === 0) return [];
  }
  const worst = hasSuspects ? tally.worst.map(({ row }) => row) : [];
  const loaded = await loadRows(finder, spill, [...new Set([...full, ...worst])]);
  const among = (rows: number[]): SampledRow[] => loaded.filter(({ row }) => rows.includes(row));
  return attempt(among(full), among(worst), tally);
}

function tallyAll(spill: ColumnSpill): BumpTally {
  let tally = tallyBumps(new Map(), 0);
  for (let first = 0; first < spill.rows; first += ROWS_A_TALLY) {
    const count = Math.min(ROWS_A_TALLY, spill.rows - first);
    const columns = new Map(TALLIED_COLUMNS.map((name) => [name, spill.read(name, first, count)]));
    tally = mergeTallies(tally, tallyBumps(columns, first));
  }
  return tally;
}

/** Those that converged and can still be read, in order of row. */
async function loadRows(finder: SpectrumFinder, spill: ColumnSpill, rows: readonly number[]): Promise<SampledRow[]> {
  const converged = rows.filter((row) => spill.read("status", row, 1)[0] === "converged").sort((a, b) => a - b);
  const reads: number[][] = [];
  for (const row of converged) {
    const last = reads.at(-1);
    const { chunk, source } = finder.find(row);
    const before = last && finder.find(last[0]);
    // A stored chunk is read whole, and a file in place only from the first row that is wanted to the last.
    const isSameRead = before?.chunk === chunk && (!source.reading.inPlace || last?.at(-1) === row - 1);
    if (last && isSameRead) last.push(row);
    else reads.push([row]);
  }
  const loaded: SampledRow[] = [];
  for (const own of reads) {
    const batches = (await finder.load(own.map((row) => finder.find(row)))) ?? [];
    batches.forEach((batch, at) => {
      const row = own[at];
      // Copies, so that the chunk can be let go.
      const copy = { ...batch, y: batch.y.slice(), sigma: batch.sigma?.slice() };
      loaded.push({ row, batch: copy, result: (column) => spill.readNumbers(column, row, new Float64Array(1))[0] });
    });
  }
  return loaded;
}
