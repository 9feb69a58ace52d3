import type { Region } from "../../shared/protocol/run.js";
import type { Arrangement } from "../arrangement.js";
import { contrasted, shown } from "../outliers/findings.js";
import type { FoundRegion } from "./regions.js";
import { meanOf } from "./surroundings.js";

export type RegionDescription = Pick<Region, "spectra" | "centre" | "extent" | "differences" | "message">;

/** Where a region is, how large, and how it differs. */
export function describeRegion({ rows, differences }: FoundRegion, arrangement: Arrangement): RegionDescription {
  const axes: [string, Float64Array][] =
    arrangement.kind === "map"
      ? [
          ["map_x", arrangement.x],
          ["map_y", arrangement.y],
        ]
      : [[arrangement.name, arrangement.at]];
  const centre = axes.map(([name, at]): [string, number] => [name, meanOf(rows, (row) => at[row])]);
  const extent = axes.map(([name, at]) => {
    const places = rows.map((row) => at[row]);
    return [name, [Math.min(...places), Math.max(...places)]];
  });
  const where = centre.map(([name, place]) => `${name} = ${shown(place, Math.abs(place) < 1e5 ? 6 : 12)}`);
  const how = differences.map(({ column, inside, around }) => {
    const [own, theirs] = contrasted(inside, around);
    return `${column} is ${own} against ${theirs}`;
  });
  return {
    spectra: rows.length,
    centre: Object.fromEntries(centre),
    extent: Object.fromEntries(extent),
    differences,
    message: `${rows.length} spectra at ${where.join(", ")}: ${how.join("; ")}.`,
  };
}
