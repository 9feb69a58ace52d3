// Joins the fixed OpenCL text of cl/ around a program's generated lines.
import { cText } from "../c-text.js";
import { type Precision, triangle } from "../kernel.js";
import { DEVICE_LAYOUT } from "./resident-spectra.js";
import { BLOCK, MOST_PARTS, type WorkShape } from "./work-shape.js";

/** The counts that open a list of jobs. One is read, one is being filled and one is being cleared. */
export const COUNTS = 3;
/** The entries of a private triangle that a team adds up at a time. They take 2 KB of local memory. */
const AT_ONCE = 4;

export function macros(values: Record<string, number | string>): string {
  return Object.entries(values)
    .map(([name, value]) => `#define ${name} ${value}`)
    .join("\n");
}

export function prefixed(prefix: string, fields: Readonly<Record<string, number>>): Record<string, number> {
  const shouted = (name: string): string => name.replace(/[A-Z]/g, "_$&").toUpperCase();
  return Object.fromEntries(Object.entries(fields).map(([name, value]) => [`${prefix}_${shouted(name)}`, value]));
}

/** What every program opens with. */
export function preamble(precision: Precision, hasDouble: boolean): string {
  const given = { IS_SINGLE: Number(precision === "single"), HAS_DOUBLE: Number(hasDouble), COUNTS };
  return `${macros({ ...given, ...prefixed("LAYOUT", DEVICE_LAYOUT) })}\n${cText("opencl/cl/arithmetic.cl")}`;
}

/** What the frames need before them. */
export function partsSource({ group, team, part }: WorkShape, jobSize: number): string {
  const given = { GROUP: group, TEAM: team, PART: part, MOST_PARTS, JOB_SIZE: jobSize, BLOCK };
  return `${macros(given)}\n${cText("opencl/cl/parts.cl")}`;
}

/** The kernel `fitmill_<name>` around the function `<name>_row`. It gives the columns, or the sums of their products. */
export function frameSource(
  name: string,
  gives: "curves" | "sums",
  columns: number,
  { team, tile }: WorkShape,
): string {
  const given = { NAME: `fitmill_${name}`, ROW: `${name}_row`, COLUMNS: columns };
  const around = (file: string, own: Record<string, number>): string => {
    const all = { ...given, ...own };
    return [macros(all), cText(`opencl/cl/${file}`), ...Object.keys(all).map((each) => `#undef ${each}`)].join("\n");
  };
  if (gives === "curves") return around("curves.cl", {});
  if (tile && columns > 1) return around("tiled-sums.cl", { TILE: tile });
  return around("private-sums.cl", { AT_ONCE: Math.min(AT_ONCE, team, triangle(columns)) });
}
