import type { NotableRows } from "../../../analysis/notable-rows.js";
import type { FitPicture, Illustrations, Panel } from "../../../report/content.js";
import type { RunSpec } from "../../../shared/storage/run/workspace.js";
import type { PeerGroup } from "../review/peer-groups.js";
import { MOST_PANELS } from "../tiles/tiling.js";
import type { Illustrator } from "./illustrator.js";

/** Of the report's 20 MB, in characters. */
const ROOM = { panels: 10e6, fits: 4e6 };
const CHARACTERS_A_VALUE = 16 / 3;
const MOST = { listedGroups: 5000, outlying: 24 };

/** How many numbers each of a report's panels may hold. */
export function valuesAPanel(groups: number): number {
  return (0.9 * ROOM.panels) / CHARACTERS_A_VALUE / Math.min(groups, MOST_PANELS);
}

/** The groups, with as many panels as one file has room for. */
export async function listGroups(
  { study }: RunSpec,
  all: readonly PeerGroup[],
  panelOf: (group: PeerGroup, number: number) => Promise<Panel>,
): Promise<Illustrations["groups"]> {
  const groups: Illustrations["groups"] = [];
  let room = ROOM.panels;
  for (const [number, group] of all.slice(0, MOST.listedGroups).entries()) {
    const panel = number < MOST_PANELS && room > 0 ? await panelOf(group, number) : undefined;
    room -= JSON.stringify(panel ?? "").length;
    const name = study ? `${study.variants[group.variant].name}: ${group.name}` : group.name;
    groups.push({ name, panel: room > 0 || number === 0 ? panel : undefined });
  }
  return groups;
}

/** The list of outliers, and as many fits as one file has room for. */
export async function showNotableRows(
  illustrator: Illustrator,
  notable: NotableRows,
  checkpoint: () => void,
): Promise<Omit<Illustrations, "groups">> {
  const outliers = notable.outlying.map(({ row, rank }) => ({
    ...illustrator.label(row),
    score: rank,
    reasons: illustrator.text("outlier_reasons", row) ?? "",
  }));
  const worst = notable.worst.filter(({ row }) => !notable.typical.some((one) => one.row === row));
  const wanted = { ...notable, worst };
  const gallery: Illustrations["gallery"] = { typical: [], worst: [], outlying: [] };
  let room = ROOM.fits;
  for (let rank = 0; rank < MOST.outlying; rank++) {
    for (const kind of ["typical", "outlying", "worst"] as const) {
      if (rank >= wanted[kind].length || room <= 0) continue;
      checkpoint();
      const picture: FitPicture = await illustrator.fit(wanted[kind][rank].row);
      room -= JSON.stringify(picture).length;
      gallery[kind].push(picture);
    }
  }
  return { outliers, gallery };
}
