import { median } from "../../shared/numerics/robust.js";
import type { RegionDifference } from "../../shared/protocol/run.js";
import type { OutlierSettings } from "../../shared/recipe/outlier-schema.js";
import { NEIGHBOURS, type Neighbourhood } from "../neighbourhood.js";
import type { Peers } from "../outliers/judge.js";
import { REGION_SIZE } from "../outliers/tuning.js";
import { featuresOf } from "./features.js";
import { PATCH_REACH, PatchFinder } from "./patch.js";
import { fillExcess, scalesOf, seedsOf } from "./seeds.js";

export interface FoundRegion {
  /** Ascending. */
  rows: number[];
  /** The strongest first. */
  differences: RegionDifference[];
}

const MOST_DIFFERENCES = 3;
/** Patches that overlap in a chain of more steps than this are the edge of a phase, or a network. */
const MOST_JOINED_STEPS = 2 * REGION_SIZE.map.across;

/**
 * In steps between touching rows. Given each column's `Scales` and the number of rows in the group, nothing further
 * from a row decides whether it is in a region, or what is said of that region.
 */
export const REGION_REACH = MOST_JOINED_STEPS + REGION_SIZE.map.across + PATCH_REACH;

/** The small patches that are unlike their surroundings in a parameter or in misfit, in the order of their first rows. */
export function findRegions(peers: Peers, settings: OutlierSettings, checkpoint: () => void): FoundRegion[] {
  const { table, neighbourhood } = peers;
  if (settings.regions === false || table.rows <= NEIGHBOURS) return [];
  const [values, errors, excess] = Array.from({ length: 3 }, () => new Float64Array(table.rows));
  const field = { values, errors, excess };
  const patches: FoundRegion[] = [];
  for (const { column, isHeight, read } of featuresOf(peers, settings)) {
    checkpoint();
    read(values, errors);
    fillExcess(field, neighbourhood);
    const scales = scalesOf(field, neighbourhood);
    const finder = new PatchFinder(field, scales, neighbourhood, table.rows);
    const found = seedsOf(field, scales, neighbourhood).flatMap((seed) => finder.find(seed) ?? []);
    if (found.length === 0) continue;
    const reported = table.numbers(column, excess);
    const usual = (rows: number[]): number =>
      median(rows.map((row) => (isHeight && values[row] === 0 ? 0 : reported[row])));
    for (const { rows, around, contrast } of found)
      patches.push({ rows, differences: [{ column, inside: usual(rows), around: usual(around), contrast }] });
  }
  return joined(patches, neighbourhood);
}

/** Patches that overlap or touch are one region. */
function joined(patches: FoundRegion[], neighbourhood: Neighbourhood): FoundRegion[] {
  const differencesAt = new Map<number, RegionDifference[]>();
  for (const { rows, differences } of patches)
    for (const row of rows) differencesAt.set(row, [...(differencesAt.get(row) ?? []), ...differences]);
  const taken = new Set<number>();
  const regions: FoundRegion[] = [];
  for (const first of [...differencesAt.keys()].sort((a, b) => a - b)) {
    if (taken.has(first)) continue;
    const stepsTo = new Map([[first, 0]]);
    let furthest = 0;
    for (const [row, steps] of stepsTo) {
      taken.add(row);
      furthest = steps;
      for (const other of neighbourhood.touching(row))
        if (differencesAt.has(other) && !taken.has(other) && !stepsTo.has(other)) stepsTo.set(other, steps + 1);
    }
    // Half, since any two of its rows may be twice as far apart as either is from the first.
    if (furthest > MOST_JOINED_STEPS / 2) continue;
    const rows = [...stepsTo.keys()].sort((a, b) => a - b);
    const all = [...new Set(rows.flatMap((row) => differencesAt.get(row) ?? []))].sort(
      (a, b) => b.contrast - a.contrast,
    );
    const distinct = all.filter(({ column }, at) => all.findIndex((other) => other.column === column) === at);
    regions.push({ rows, differences: distinct.slice(0, MOST_DIFFERENCES) });
  }
  return regions;
}
