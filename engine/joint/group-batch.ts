// A group of spectra, one of each data set, is stored as one spectrum: their values end to end. Its axes are theirs,
// each under its member's number and of its own length.
import type { Samples, SpectrumBatch } from "../../shared/spectra.js";

/** For each member, its number of points and whether it has sigma. */
const LAYOUT = "members";

/** A member with fewer spectra than `count` has one, which goes into every group. */
export function joinBatches(members: readonly SpectrumBatch[], count: number): SpectrumBatch {
  const points = members.reduce((sum, member) => sum + member.points, 0);
  const endToEnd = (field: "y" | "sigma"): Float64Array => {
    const values = new Float64Array(count * points).fill(NaN);
    for (let row = 0, at = 0; row < count; row++) {
      for (const member of members) {
        const start = (row % member.count) * member.points;
        values.set(member[field]?.subarray(start, start + member.points) ?? [], at);
        at += member.points;
      }
    }
    return values;
  };
  const axes = members.flatMap((member, number) =>
    Object.entries(member.axes).map(([name, axis]) => [`${number}/${name}`, axis]),
  );
  const layout = Float64Array.from(members.flatMap((member) => [member.points, member.sigma ? 1 : 0]));
  const variables: SpectrumBatch["variables"] = {};
  for (const member of members) {
    for (const [name, values] of Object.entries(member.variables))
      variables[name] ??= member.count < count ? new Float64Array(count).fill(values[0]) : values;
  }
  return {
    count,
    points,
    axes: { ...Object.fromEntries(axes), [LAYOUT]: layout },
    y: endToEnd("y"),
    sigma: members.some(({ sigma }) => sigma) ? endToEnd("sigma") : undefined,
    variables,
  };
}

/** The coordinates of one member of the groups. */
export function memberAxes(axes: SpectrumBatch["axes"], number: number): SpectrumBatch["axes"] {
  const prefix = `${number}/`;
  const own = Object.entries(axes).filter(([name]) => name.startsWith(prefix));
  return Object.fromEntries(own.map(([name, axis]) => [name.slice(prefix.length), axis]));
}

/** One member's spectra, as they were read. */
export function memberBatch(groups: SpectrumBatch, number: number): SpectrumBatch {
  const { count, variables } = groups;
  const layout = groups.axes[LAYOUT];
  const points = layout[2 * number];
  let offset = 0;
  for (let before = 0; before < number; before++) offset += layout[2 * before];
  const own = (all: Samples): Float64Array => {
    const values = new Float64Array(count * points);
    for (let row = 0, start = offset; row < count; row++, start += groups.points)
      values.set(all.subarray(start, start + points), row * points);
    return values;
  };
  const sigma = groups.sigma && layout[2 * number + 1] ? own(groups.sigma) : undefined;
  return { count, points, axes: memberAxes(groups.axes, number), y: own(groups.y), sigma, variables };
}
