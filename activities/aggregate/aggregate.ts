// Aggregation's steps. Tiles are reviewed, the reviews merged, tiles written, their shares merged, and the outputs finished.
import type { RunRef, StepContext, TaskTotals } from "../../shared/storage/run/workspace.js";
import type { ChunkList } from "../read/list-chunks.js";
import { diagnoseRun } from "./diagnose.js";
import { type RunTally, writeDescriptions } from "./manifest.js";
import { mergePanel } from "./report/divided-panel.js";
import { assembleIllustrations, drawGallery, pictureTile } from "./report/tile-pictures.js";
import { encodeTile, joinResults } from "./results-table.js";
import { mergeReviews, type RunReview } from "./review/merge-reviews.js";
import { reviewTile } from "./review/review-tile.js";
import { loadJudgedTile } from "./review/verdicts.js";
import { summariseColumn, summariseTile } from "./summary/scope-summaries.js";
import { measureRecovery, rankedSpectra, recoveries, tallyRanking } from "./summary/study-summary.js";
import { assembleSummary } from "./summary/summary.js";
import { type Aggregation, announceTiling, openAggregation } from "./tiles/aggregation.js";
import { fetchEach, unlessLost } from "./tiles/partials.js";

export interface Aggregated {
  /** Not 0 if something stored was missing or damaged. No output has then been written. */
  lostParts: number;
  /** If the work is left to the caller: how many tasks there are. */
  spread?: { tiles: number; merges: number };
}

/** Does all the work, unless the caller `canSpread` it and there are several tiles. */
export async function aggregate(
  context: StepContext,
  run: RunRef,
  list: ChunkList,
  tally: RunTally,
  canSpread = false,
): Promise<Aggregated> {
  const started = Date.now();
  const aggregation = await openAggregation(context, run, list.sourcePages);
  const { workspace, tiling, store, held } = aggregation;
  // A part that is fitted again has its old name, and on another device other last digits.
  if (list.fitTasks > 0 && !held) await fetchEach([...(await workspace.contents("tiles"))], (old) => store.delete(old));
  const tiles = [...tiling.tiles.keys()];
  const merges = mergesOf(aggregation);
  if (canSpread && !held) {
    await announceTiling(aggregation);
    return { lostParts: 0, spread: { tiles: tiles.length, merges: merges.length } };
  }
  let lostParts = 0;
  for (const tile of tiles) lostParts += await lossesIn(() => reviewTile(aggregation, tile));
  if (lostParts > 0) return { lostParts };
  lostParts = await lossesIn(async () => {
    await mergeReviews(aggregation);
    for (const tile of tiles) await writeTile(aggregation, tile);
    for (const merge of merges) await merge();
    await finish(aggregation, tally, started);
  });
  return { lostParts };
}

/** Each of the two passes over a tile counts for half of its rows. */
export async function reviewTileTask(context: StepContext, run: RunRef, tile: number): Promise<TaskTotals> {
  const aggregation = await openAggregation(context, run);
  const { partials, tiling } = aggregation;
  const work = (): Promise<void> => partials.unlessDone(`review ${tile}`, () => reviewTile(aggregation, tile));
  return totalsOf(work, Math.floor(tiling.tiles[tile].count / 2));
}

export async function mergeReviewsTask(context: StepContext, run: RunRef): Promise<Aggregated> {
  const aggregation = await openAggregation(context, run);
  return { lostParts: await lossesIn(() => mergeReviews(aggregation)) };
}

export async function writeTileTask(context: StepContext, run: RunRef, tile: number): Promise<TaskTotals> {
  const aggregation = await openAggregation(context, run);
  const { partials, tiling } = aggregation;
  const work = (): Promise<void> => partials.unlessDone(`write ${tile}`, () => writeTile(aggregation, tile));
  return totalsOf(work, Math.ceil(tiling.tiles[tile].count / 2));
}

export async function mergeSharesTask(context: StepContext, run: RunRef, merge: number): Promise<TaskTotals> {
  return totalsOf(mergesOf(await openAggregation(context, run))[merge], 0);
}

export async function finishTask(
  context: StepContext,
  run: RunRef,
  _: ChunkList,
  tally: RunTally,
): Promise<Aggregated> {
  const started = Date.now();
  const aggregation = await openAggregation(context, run);
  return { lostParts: await lossesIn(() => finish(aggregation, tally, started)) };
}

async function writeTile(aggregation: Aggregation, tile: number): Promise<void> {
  const review = await aggregation.partials.page<RunReview>("review");
  const held = await loadJudgedTile(aggregation, tile, review.threshold);
  await summariseTile(aggregation, tile, held);
  await pictureTile(aggregation, tile, held, review);
  await encodeTile(aggregation, tile, held, review.kinds);
}

/** The tasks that put the tiles' shares together. None needs another, and the longest come first. */
function mergesOf(aggregation: Aggregation): (() => Promise<void>)[] {
  const { tiling } = aggregation;
  return [
    () => diagnoseRun(aggregation),
    ...Array.from(
      tiling.dividedPanels,
      ([group, scope]) =>
        () =>
          mergePanel(aggregation, group, scope),
    ),
    () => drawGallery(aggregation),
    ...rankedSpectra(tiling).map((spectra) => () => tallyRanking(aggregation, spectra)),
    ...recoveries(tiling).map((recovery) => () => measureRecovery(aggregation, recovery)),
    ...Array.from({ length: tiling.dividedColumns }, (_, column) => () => summariseColumn(aggregation, column)),
  ];
}

/** Writes the results, the summary, the report and the manifest. */
async function finish(aggregation: Aggregation, tally: RunTally, started: number): Promise<void> {
  const { threshold, devices } = await aggregation.partials.page<RunReview>("review");
  const summary = await assembleSummary(aggregation, threshold);
  const illustrations = await assembleIllustrations(aggregation);
  await joinResults(aggregation);
  const seconds = { ...tally.seconds, aggregate: tally.seconds.aggregate + (Date.now() - started) / 1000 };
  const findings = { summary, illustrations, devices, tally: { ...tally, seconds } };
  await writeDescriptions(aggregation, aggregation.workspace.run, aggregation.tiling, findings);
}

async function lossesIn(work: () => Promise<void>): Promise<number> {
  return (await unlessLost(() => work().then(() => 0))) ?? 1;
}

async function totalsOf(work: () => Promise<void>, rows: number): Promise<TaskTotals> {
  const incomplete = await lossesIn(work);
  return { done: incomplete ? 0 : rows, incomplete, seconds: 0, notices: [] };
}
