import type { CodeParameter } from "../code-model.js";
import { ModelFileError, type Place } from "./model-files.js";

/** A row of the table, which is one argument of the model's functions. */
export interface TableRow {
  name: string;
  type: "" | "volume" | "sld" | "orientation";
  isVector: boolean;
  items: CodeParameter[];
}

const ROLES = { "": "plain", volume: "size", sld: "sld", orientation: "orientation" } as const;
const LONGEST_VECTOR = 100;
const ROW = "[name, unit, default, [min, max], type, meaning]";

type Refuse = (problem: string) => never;

function readLimits(limits: unknown, refuse: Refuse): Pick<CodeParameter, "min" | "max" | "choices"> {
  if (limits === undefined || limits === null) return { min: -Infinity, max: Infinity };
  const [min, max]: unknown[] = Array.isArray(limits) ? limits : [];
  if (Array.isArray(min) && min.every((choice) => typeof choice === "string"))
    return { min: 0, max: min.length - 1, choices: min };
  if (typeof min === "number" && typeof max === "number" && min < max) return { min, max };
  return refuse("its limits must be two numbers, the lower first, or a list that holds a list of choices");
}

function readRow(row: unknown, refuse: Refuse): { type: TableRow["type"]; length?: string; parameter: CodeParameter } {
  if (!Array.isArray(row) || row.length > 6) return refuse(`it must be ${ROW}`);
  const [label, unit, value, limits, stated = "", meaning = ""]: unknown[] = row;
  const [, name, length] = /^([A-Za-z_]\w*)(?:\[\s*(\w+)\s*\])?$/.exec(typeof label === "string" ? label : "") ?? [];
  if (!name) return refuse("its name must be letters, digits and underscores, with [length] after it for a vector");
  if (typeof unit !== "string" || typeof meaning !== "string") return refuse(`it must be ${ROW}`);
  if (typeof value !== "number" || !Number.isFinite(value)) return refuse("its default must be a number");
  const range = readLimits(limits, refuse);
  if (value < range.min || value > range.max) return refuse(`its default, ${value}, is outside its limits`);
  if (typeof stated !== "string" || !Object.hasOwn(ROLES, stated))
    return refuse('its type must be "", "volume", "sld" or "orientation"');
  // sasmodels goes by the name when no type is given.
  const type = stated === "" && /^sld|sld$/.test(name) ? "sld" : (stated as TableRow["type"]);
  return { type, length, parameter: { name, unit, default: value, ...range, role: ROLES[type], meaning } };
}

/** Checks a table in the sasmodels form, and spells out its vectors. */
export function readParameterTable(table: unknown, place: Place): TableRow[] {
  if (!Array.isArray(table)) throw new ModelFileError(place, `it needs parameters, a list of ${ROW}.`);
  const refusal =
    (position: number): Refuse =>
    (problem) => {
      const label = typeof table[position]?.[0] === "string" ? table[position][0] : position + 1;
      throw new ModelFileError(place, `parameter ${label}: ${problem}.`);
    };
  const read = table.map((row, position) => readRow(row, refusal(position)));
  const names = new Set<string>();
  return read.map(({ type, length, parameter }, position) => {
    const refuse = refusal(position);
    const { name } = parameter;
    const counter = read.find((other) => other.parameter.name === length && !other.length)?.parameter;
    const count = counter?.max ?? Number(length ?? 1);
    if (!Number.isInteger(count) || count < 1 || count > LONGEST_VECTOR)
      refuse(`its length must be a number from 1 to ${LONGEST_VECTOR}, or a parameter with such an upper limit`);
    // A count may be an argument of form_volume, but has no dispersity.
    const role = read.some((other) => other.length === name) ? "plain" : parameter.role;
    const isVector = count > 1;
    const items = Array.from({ length: count }, (_, i) =>
      isVector
        ? { ...parameter, name: `${name}${i + 1}`, item: { position: i + 1, countedBy: counter?.name } }
        : { ...parameter, role },
    );
    for (const item of items) {
      if (names.has(item.name)) refuse(`the name ${item.name} is used twice`);
      names.add(item.name);
    }
    return { name, type, isVector, items };
  });
}
