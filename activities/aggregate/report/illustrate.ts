import type { FitPicture, Illustrations } from "../../../report/content.js";
import { median, sampleOf } from "../../../shared/numerics/robust.js";
import { type RunRef, type StepContext, Workspace } from "../../../shared/storage/run/workspace.js";
import { ColumnSpill, type Stripe } from "../../../shared/storage/tables/column-spill.js";
import type { ChunkList } from "../../read/list-chunks.js";
import { Illustrator } from "./illustrator.js";

/** Of the report's 20 MB, in characters. */
const ROOM = { panels: 10e6, fits: 4e6 };
const CHARACTERS_A_VALUE = 16 / 3;
const MOST = { listedGroups: 5000, embeddedGroups: 40, outliers: 1000, outlying: 24, examples: 3 };

export async function illustrate(
  { store, checkpoint }: StepContext,
  run: RunRef,
  list: ChunkList,
  stripes: Stripe[],
): Promise<Illustrations> {
  const workspace = new Workspace(store, run, checkpoint);
  return chooseIllustrations(await Illustrator.open(workspace, list.sourcePages, new ColumnSpill(stripes)), checkpoint);
}

/** As much as one file has room for. */
export async function chooseIllustrations(illustrator: Illustrator, checkpoint: () => void): Promise<Illustrations> {
  const listed = illustrator.groups.slice(0, MOST.listedGroups);
  const values = (0.9 * ROOM.panels) / CHARACTERS_A_VALUE / Math.min(listed.length, MOST.embeddedGroups);
  let room = ROOM.panels;
  const groups = listed.map((group, position) => {
    checkpoint();
    const panel = position < MOST.embeddedGroups && room > 0 ? illustrator.panel(group, values) : undefined;
    room -= JSON.stringify(panel ?? "").length;
    return { name: illustrator.nameOf(group), panel: room > 0 || position === 0 ? panel : undefined };
  });

  const numbers = (name: string): Float64Array =>
    illustrator.spill.readNumbers(name, 0, new Float64Array(illustrator.spill.rows));
  const [scores, misfits] = [numbers("outlier_score"), numbers("chi2_reduced")];
  const strongest = highest(scores, MOST.outliers);
  const outliers = strongest.map((row) => ({
    ...illustrator.label(row),
    score: scores[row],
    reasons: illustrator.text("outlier_reasons", row) ?? "",
  }));
  const usual = median(sampleOf(misfits));
  const undetected = illustrator.spill.read("not_detected");
  const closeness = misfits.map((misfit, row) =>
    scores[row] > 0 ? NaN : -Math.abs(misfit - usual) - (undetected[row] ? usual : 0),
  );
  const typical = highest(closeness, MOST.examples);
  const worst = highest(misfits, MOST.examples).filter((row) => !typical.includes(row));

  const gallery: Illustrations["gallery"] = { typical: [], worst: [], outlying: [] };
  const wanted = { typical, worst, outlying: strongest.slice(0, MOST.outlying) };
  room = ROOM.fits;
  for (let rank = 0; rank < MOST.outlying; rank++) {
    for (const kind of ["typical", "outlying", "worst"] as const) {
      if (rank >= wanted[kind].length || room <= 0) continue;
      checkpoint();
      const picture: FitPicture = await illustrator.fit(wanted[kind][rank]);
      room -= JSON.stringify(picture).length;
      gallery[kind].push(picture);
    }
  }
  return { groups, outliers, gallery };
}

/** The rows of the `count` highest known values, the highest first. */
function highest(values: Float64Array, count: number): number[] {
  const best = (rows: number[]): number[] => rows.sort((a, b) => values[b] - values[a] || a - b).slice(0, count);
  let [rows, least]: [number[], number] = [[], -Infinity];
  for (let row = 0; row < values.length; row++) {
    if (!(values[row] > least) || rows.push(row) < 2 * count) continue;
    rows = best(rows);
    least = values[rows[count - 1]];
  }
  return best(rows);
}
