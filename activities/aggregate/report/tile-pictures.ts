// What the report takes from each tile, and how that is put together.
import { mergeNotableRows, type NotableRows, notableRows } from "../../../analysis/notable-rows.js";
import type { Illustrations, Panel } from "../../../report/content.js";
import { isWithin, rowsIn, shareOf } from "../../../shared/storage/row-ranges.js";
import { HeldRows } from "../../../shared/storage/tables/held-rows.js";
import type { RunReview } from "../review/merge-reviews.js";
import { RangeTable } from "../review/peer-groups.js";
import type { Aggregation } from "../tiles/aggregation.js";
import { fetchEach } from "../tiles/partials.js";
import { MOST_PANELS } from "../tiles/tiling.js";
import { excerptForPanel } from "./divided-panel.js";
import { listGroups, showNotableRows, valuesAPanel } from "./illustrate.js";
import { Illustrator } from "./illustrator.js";

/** Stores the panels of the groups that lie in this tile alone, its excerpts of the others, and its notable rows. */
export async function pictureTile(
  aggregation: Aggregation,
  number: number,
  held: HeldRows,
  review: RunReview,
): Promise<void> {
  const { workspace, tiling, partials } = aggregation;
  const tile = tiling.tiles[number];
  let illustrator: Illustrator | undefined;
  for (const [at, group] of tiling.groups.slice(0, MOST_PANELS).entries()) {
    const share = shareOf(group.ranges, tile);
    if (share.count === 0) continue;
    illustrator ??= await Illustrator.open(workspace, tiling.sourcePages, held);
    const values = valuesAPanel(tiling.groups.length);
    if (share.count === rowsIn(group.ranges)) await partials.putPage(`panel ${at}`, illustrator.panel(group, values));
    else {
      const excerpt = excerptForPanel(held, group, share, illustrator.plan(group, values), review.grids[at]);
      await partials.putColumns(`panel ${at} from ${number}`, excerpt);
    }
  }

  const notable = notableRows(new RangeTable(held, [tile]), tile.first, review.usualMisfit ?? NaN);
  const diagnosed = [...review.samples.first, ...review.samples.full, ...review.bumps.worst.map(({ row }) => row)];
  const rows = new Set([...rowsOf(notable), ...diagnosed.filter((row) => isWithin(row, tile))]);
  await partials.putColumns(`single rows ${number}`, held.excerpt(Float64Array.from(rows).sort()));
  await partials.putPage(`notable ${number}`, notable);
}

/** Holds at least these rows, which must be notable or among the diagnoses' samples. */
export async function loadSingleRows({ tiling, partials }: Aggregation, rows: readonly number[]): Promise<HeldRows> {
  const held = new HeldRows();
  const wanted = Float64Array.from(new Set(rows)).sort();
  for (const tile of new Set(wanted.map((row) => tiling.tileAt(row)))) {
    const stored = new HeldRows();
    stored.addExcerpt(await partials.columns(`single rows ${tile}`));
    held.addExcerpt(stored.excerpt(wanted.filter((row) => isWithin(row, tiling.tiles[tile]))));
  }
  return held;
}

export async function drawGallery(aggregation: Aggregation): Promise<void> {
  const { workspace, tiling, partials, checkpoint } = aggregation;
  const ofTiles = await fetchEach([...tiling.tiles.keys()], (tile) => partials.page<NotableRows>(`notable ${tile}`));
  const notable = ofTiles.reduce(mergeNotableRows);
  const held = await loadSingleRows(aggregation, rowsOf(notable));
  const illustrator = await Illustrator.open(workspace, tiling.sourcePages, held);
  await partials.putPage("gallery", await showNotableRows(illustrator, notable, checkpoint));
}

export async function assembleIllustrations({ tiling, partials }: Aggregation): Promise<Illustrations> {
  return {
    groups: await listGroups(tiling.spec, tiling.groups, (_, number) => partials.page<Panel>(`panel ${number}`)),
    ...(await partials.page<Omit<Illustrations, "groups">>("gallery")),
  };
}

function rowsOf(notable: NotableRows): number[] {
  return Object.values(notable).flatMap((some) => some.map(({ row }) => row));
}
