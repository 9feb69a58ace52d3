import { type Grid, joinGrids } from "../../../analysis/arrangement.js";
import { type BumpTally, mergeTallies } from "../../../analysis/diagnoses/bump-tally.js";
import { outlierThreshold } from "../../../analysis/outliers/findings.js";
import { median } from "../../../shared/numerics/robust.js";
import type { Summary } from "../../../shared/protocol/run.js";
import { rowsIn } from "../../../shared/storage/row-ranges.js";
import { recipesOf } from "../../fit/part-key.js";
import { SAMPLES, sampleRows } from "../row-diagnoser.js";
import type { Aggregation } from "../tiles/aggregation.js";
import { distinctDevices } from "../tiles/load-rows.js";
import { fetchEach } from "../tiles/partials.js";
import type { TileReview } from "./review-tile.js";
import { describeRegions, numberRegions } from "./run-regions.js";

/** What every tile must know of the whole run to write its rows. */
export interface RunReview extends Pick<TileReview, "kinds" | "devices" | "usualMisfit" | "grids"> {
  /** The score from which a row is an outlier. */
  threshold: number;
  bumps: BumpTally;
  /** The rows that the diagnoses look at. */
  samples: Record<keyof typeof SAMPLES, number[]>;
}

export type RunRegions = Pick<Summary, "region_count" | "regions">;
/** A tile's rows that lie in regions. */
export type RegionCells = [row: number, region: number][];

export async function mergeReviews({ workspace, tiling, partials }: Aggregation): Promise<void> {
  const tiles = [...tiling.tiles.keys()];
  const reviews = await fetchEach(tiles, (tile) => partials.page<TileReview>(`review ${tile}`));

  const numbered = numberRegions(reviews.flatMap(({ regions }) => regions));
  const cells = tiles.map((): RegionCells => []);
  for (const { rows, region } of numbered) for (const row of rows) cells[tiling.tileAt(row)].push([row, region]);
  await fetchEach(tiles, (tile) => partials.putPage(`regions ${tile}`, cells[tile]));
  const regions: RunRegions = { region_count: numbered.length, regions: describeRegions(numbered, tiling) };
  await partials.putPage("regions", regions);

  const grids: RunReview["grids"] = {};
  for (const [group, { ranges }] of tiling.dividedPanels) {
    const shares = tiling.tilesOf(ranges).map((tile) => reviews[tile].grids[group]);
    const grid: Grid | undefined = shares.every(Boolean) ? joinGrids(shares, rowsIn(ranges)) : undefined;
    if (grid) grids[group] = { xs: [...grid.xs], ys: [...grid.ys] };
  }
  const scores = reviews.flatMap((review) => review.scores);
  const tests = reviews.reduce((sum, review) => sum + review.tests, 0);
  const misfits = reviews.flatMap(({ usualMisfit }) => usualMisfit ?? []);
  const points = reviews.reduce((most, { mostPoints }) => Math.max(most, mostPoints), 1);
  const sampled = (sample: (typeof SAMPLES)["first"]): number[] =>
    tiling.spec.study ? [] : sampleRows(recipesOf(tiling.spec)[0], tiling.rows, points, sample);
  const review: RunReview = {
    kinds: [...new Map(reviews.flatMap(({ kinds }) => kinds))],
    devices: distinctDevices(reviews.flatMap(({ devices }) => devices)),
    usualMisfit: misfits.length > 0 ? median(misfits) : undefined,
    grids,
    threshold: outlierThreshold(scores, tests, tiling.settings.false_discovery_rate),
    bumps: reviews.map(({ bumps }) => bumps).reduce(mergeTallies),
    samples: { first: sampled(SAMPLES.first), full: sampled(SAMPLES.full) },
  };
  await partials.putPage("review", review);
  await workspace.putPage(
    workspace.rescues,
    reviews.flatMap(({ refits }) => refits),
  );
}
