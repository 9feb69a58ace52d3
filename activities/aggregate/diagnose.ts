import { rowsAbove } from "../../analysis/diagnoses/bump-tally.js";
import { LEAST_FRACTION } from "../../analysis/diagnoses/misfit.js";
import { isContextRefused, messageOf } from "../../shared/errors.js";
import type { Diagnosis } from "../../shared/protocol/diagnoses.js";
import { recipesOf } from "../fit/part-key.js";
import { SpectrumFinder } from "../fit/spectrum-finder.js";
import { loadSingleRows } from "./report/tile-pictures.js";
import type { RunReview } from "./review/merge-reviews.js";
import { RowDiagnoser, type SampledRow } from "./row-diagnoser.js";
import type { Aggregation } from "./tiles/aggregation.js";

export async function diagnoseRun(aggregation: Aggregation): Promise<void> {
  await aggregation.partials.putPage("diagnoses", await diagnosesOf(aggregation));
}

/** What is wrong with the run's numbers. A study compares recipes that are meant to differ, and is not diagnosed. */
async function diagnosesOf(aggregation: Aggregation): Promise<Diagnosis[]> {
  const { workspace, tiling, partials, checkpoint } = aggregation;
  if (tiling.spec.study) return [];
  const { bumps: tally, samples } = await partials.page<RunReview>("review");
  if (tally.converged === 0) return [];

  const [recipe] = recipesOf(tiling.spec);
  const finder = await SpectrumFinder.open(workspace, tiling.sourcePages);
  const diagnoser = new RowDiagnoser(recipe, checkpoint);
  const { first, full } = samples;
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
  if (!hasSuspects && !recipe.prepare.baseline && first.length < tiling.rows) {
    const glance = await loadRows(aggregation, finder, first);
    if (glance.length > 0 && attempt(glance, [], tally, false).length === 0) return [];
  }
  const worst = hasSuspects ? tally.worst.map(({ row }) => row) : [];
  const loaded = await loadRows(aggregation, finder, [...new Set([...full, ...worst])]);
  const among = (rows: number[]): SampledRow[] => loaded.filter(({ row }) => rows.includes(row));
  return attempt(among(full), among(worst), tally);
}

/** Those that converged and can still be read, in order of row. */
async function loadRows(
  aggregation: Aggregation,
  finder: SpectrumFinder,
  rows: readonly number[],
): Promise<SampledRow[]> {
  const held = await loadSingleRows(aggregation, rows);
  const converged = rows.filter((row) => held.read("status", row, 1)[0] === "converged").sort((a, b) => a - b);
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
      loaded.push({ row, batch: copy, result: (column) => held.number(column, row) });
    });
  }
  return loaded;
}
