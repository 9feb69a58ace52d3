import type { Arrangement, Grid } from "../../../analysis/arrangement.js";
import { detectPeaks } from "../../../analysis/detection.js";
import { type BumpTally, TALLIED_COLUMNS, tallyBumps } from "../../../analysis/diagnoses/bump-tally.js";
import { Neighbourhood } from "../../../analysis/neighbourhood.js";
import { discoveryScores, Findings } from "../../../analysis/outliers/findings.js";
import { judge } from "../../../analysis/outliers/judge.js";
import { describeRegion } from "../../../analysis/regions/description.js";
import { findRegions } from "../../../analysis/regions/regions.js";
import { Rescue } from "../../../analysis/rescue/rescue.js";
import { marginRows } from "../../../analysis/tiles.js";
import { type ComposedModel, composeModel } from "../../../models/compose.js";
import { median, sampleOf } from "../../../shared/numerics/robust.js";
import { inRanges, isWithin, type RowRange, rowsIn, shareOf } from "../../../shared/storage/row-ranges.js";
import { HeldRows } from "../../../shared/storage/tables/held-rows.js";
import type { ResultPart } from "../../../shared/storage/tables/result-part.js";
import { FitterCache } from "../../fit/fitter-cache.js";
import { recipesOf } from "../../fit/part-key.js";
import type { Aggregation } from "../tiles/aggregation.js";
import { distinctDevices, loadFits } from "../tiles/load-rows.js";
import { type PeerGroup, RangeTable } from "./peer-groups.js";
import { Refitter } from "./refitter.js";
import type { TileRegion } from "./run-regions.js";

/** What the whole run must know of a tile before any row can be written. */
export interface TileReview {
  kinds: HeldRows["kinds"];
  devices: ResultPart["device"][];
  /** The keys of the parts that hold its refits. */
  refits: string[];
  tests: number;
  scores: number[];
  regions: TileRegion[];
  bumps: BumpTally;
  mostPoints: number;
  /** The median reduced chi-square, if any is known. */
  usualMisfit?: number;
  /** By group, for those that are in `dividedPanels` and lie on a grid here. */
  grids: Record<number, Record<keyof Grid, number[]>>;
}

/** A tile's share of a group, with its margins. `own` counts in the table's rows. */
interface Window {
  table: RangeTable;
  own: RowRange;
  arrangement: Arrangement;
}

/** Rescues what it can of a tile's rows, and then looks for outliers and regions among them. */
export async function reviewTile(aggregation: Aggregation, number: number): Promise<void> {
  const { workspace, tiling, partials, checkpoint, memory } = aggregation;
  const { spec, settings } = tiling;
  const tile = tiling.tiles[number];
  const held = new HeldRows();
  const devices = distinctDevices(await loadFits(aggregation, held, [tile]));
  const { kinds } = held;
  const refitter = new Refitter(workspace, spec, tiling.sourcePages, checkpoint, memory.of(FitterCache));
  const recipes = recipesOf(spec);
  const models: ComposedModel[] = [];
  const findings = new Findings();
  const rescued: number[] = [];
  const found: Pick<TileReview, "tests" | "regions" | "grids"> = { tests: 0, regions: [], grids: {} };

  for (const [groupNumber, group] of tiling.groups.entries()) {
    const share = shareOf(group.ranges, tile);
    if (share.count === 0) continue;
    checkpoint();
    const { table, own, arrangement } = await windowAround(aggregation, held, group, share);
    const isOwn = (row: number): boolean => isWithin(row, own);
    const { variant } = group;
    models[variant] ??= composeModel(recipes[variant].model);
    const { quantities } = models[variant];
    const neighbourhood = new Neighbourhood(arrangement);
    if (recipes[variant].fit.rescue !== false) {
      const bettered = await rescue(table, models[variant], neighbourhood, held, refitter);
      for (const row of bettered) if (isOwn(row)) rescued.push(table.resultRow(row));
    }
    const peers = { table, quantities, detections: detectPeaks(table, quantities, settings.detection), neighbourhood };
    const tests = judge(
      peers,
      settings,
      (row, ...finding) => {
        if (isOwn(row)) findings.add(table.resultRow(row), ...finding);
      },
      checkpoint,
    );
    found.tests += (tests / table.rows) * own.count;
    for (const region of findRegions(peers, settings, checkpoint).filter(({ rows }) => rows.some(isOwn))) {
      const rows = region.rows.map((row) => table.resultRow(row));
      found.regions.push({ rows, description: describeRegion(region, arrangement) });
    }
    const grid = arrangement.kind === "map" && tiling.dividedPanels.has(groupNumber) && arrangement.grid;
    if (grid) found.grids[groupNumber] = { xs: [...grid.xs], ys: [...grid.ys] };
  }

  const review: TileReview = {
    ...found,
    ...survey(held, tile),
    kinds,
    devices,
    refits: refitter.keys,
    scores: discoveryScores(findings.byRow),
  };
  await partials.putColumns(`rescues ${number}`, held.excerpt(Float64Array.from(rescued).sort()));
  await partials.putPage(`findings ${number}`, [...findings.byRow]);
  await partials.putPage(`review ${number}`, review);
}

/** Loads the margins of a group that goes on beyond the tile. */
async function windowAround(
  aggregation: Aggregation,
  held: HeldRows,
  { ranges, variables }: PeerGroup,
  share: RowRange,
): Promise<Window> {
  const [rows, end] = [rowsIn(ranges), share.first + share.count];
  const windowOf = (before: number, after: number): Window => {
    const table = new RangeTable(held, inRanges(ranges, share.first - before, before + share.count + after));
    const arrangement = table.arrangement(variables, share.first - before);
    return { table, arrangement, own: { first: before, count: share.count } };
  };
  const bare = windowOf(0, 0);
  if (share.count === rows) return bare;
  const margin = marginRows(bare.arrangement, rows, aggregation.tiling.mostRows);
  const [before, after] = [Math.min(margin, share.first), Math.min(margin, rows - end)];
  await loadFits(aggregation, held, [
    ...inRanges(ranges, share.first - before, before),
    ...inRanges(ranges, end, after),
  ]);
  return windowOf(before, after);
}

/** The rescue numbers a window's rows from 0, and `held` and the refitter number those of the whole run. */
function rescue(
  table: RangeTable,
  model: ComposedModel,
  neighbourhood: Neighbourhood,
  held: HeldRows,
  refitter: Refitter,
): Promise<ReadonlySet<number>> {
  return new Rescue({
    table,
    neighbourhood,
    quantities: model.quantities,
    freeColumns: model.parameters.slice(0, model.freeCount).map(({ component, name }) => `${component}_${name}`),
    cells: {
      number: (name, row) => held.number(name, table.resultRow(row)),
      set: (name, row, value) => held.set(name, table.resultRow(row), value),
    },
    refit: (requests) => refitter.refit(requests.map((one) => ({ ...one, resultRow: table.resultRow(one.row) }))),
  }).run();
}

/** What the diagnoses and the report choose their spectra by. */
function survey(held: HeldRows, { first, count }: RowRange): Pick<TileReview, "bumps" | "mostPoints" | "usualMisfit"> {
  const values = held.readNumbers("points", first, new Float64Array(count));
  let mostPoints = 1;
  for (let row = 0; row < count; row++) if (values[row] > mostPoints) mostPoints = values[row];
  const misfits = sampleOf(held.readNumbers("chi2_reduced", first, values));
  return {
    bumps: tallyBumps(new Map(TALLIED_COLUMNS.map((name) => [name, held.read(name, first, count)])), first),
    mostPoints,
    usualMisfit: misfits.length > 0 ? median(misfits) : undefined,
  };
}
