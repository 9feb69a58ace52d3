// The functions that a code model may define, and what each is given. C and TypeScript follow the same convention.
import type { ExternalFunction } from "../../kernels/graph/external.js";
import type { CodeFunction, CodeModel } from "../code-model.js";
import { ModelFileError, type Place } from "./model-files.js";
import { readParameterTable, type TableRow } from "./parameter-table.js";
import { validityFormula } from "./validity.js";

/** What comes before the parameters in each function's arguments. */
const LEADING = {
  curve: ["x"],
  Iq: ["q"],
  Fq: ["q"],
  Iqac: ["qab", "qc"],
  Iqabc: ["qa", "qb", "qc"],
  Iqxy: ["qx", "qy"],
  form_volume: [],
  shell_volume: [],
  radius_effective: ["mode"],
} as const;
const SIZE_FUNCTIONS = ["form_volume", "shell_volume", "radius_effective"];
const USUAL_Q = 0.01;

export type FunctionName = keyof typeof LEADING;
export const FUNCTION_NAMES = Object.keys(LEADING) as FunctionName[];

export interface Signature {
  name: FunctionName;
  leading: readonly string[];
  rows: TableRow[];
  /** Which of the two results of Fq: 0 for ⟨F⟩, 1 for ⟨F²⟩. */
  result?: 0 | 1;
}

/** A model's top-level values, by their names in sasmodels. */
export interface Metadata {
  file: string;
  value(name: string): unknown;
  place(name: string): Place;
  textIfKnown(name: string): string | undefined;
}

export function readRows(metadata: Metadata): TableRow[] {
  return readParameterTable(metadata.value("parameters"), metadata.place("parameters"));
}

export function signatureOf(name: FunctionName, table: TableRow[]): Signature {
  const ofType = (type: string): TableRow[] => table.filter((row) => row.type === type);
  const leading = LEADING[name];
  if (name === "curve") return { name, leading, rows: table };
  if (SIZE_FUNCTIONS.includes(name)) return { name, leading, rows: ofType("volume") };
  const rows = table.filter((row) => row.type !== "orientation");
  return { name, leading, rows: name === "Iqxy" ? [...rows, ...ofType("orientation")] : rows };
}

export function readStrings(metadata: Metadata, name: string): string[] {
  const value = metadata.value(name) ?? [];
  if (Array.isArray(value) && value.every((item) => typeof item === "string")) return value;
  throw new ModelFileError(metadata.place(name), `${name} must be a list of strings.`);
}

export function readString(metadata: Metadata, name: string): string | undefined {
  const value = metadata.value(name);
  if (value === undefined || typeof value === "string") return value;
  throw new ModelFileError(metadata.place(name), `${name} must be a string.`);
}

export type Described = Omit<CodeModel, "name" | "digest">;

/** Chooses, by the metadata and by what the code `defines`, the functions that make up the model. */
export function describeModel(
  metadata: Metadata,
  defines: (name: FunctionName) => boolean,
  implement: (signature: Signature) => Omit<ExternalFunction, "file" | "scales">,
): Described {
  const { file } = metadata;
  const table = readRows(metadata);
  const parameters = table.flatMap((row) => row.items);
  const names = parameters.map(({ name }) => name);
  const reserve = (reserved: readonly string[]): void => {
    const taken = reserved.find((name) => names.includes(name));
    if (taken) throw new ModelFileError(metadata.place("parameters"), `a parameter cannot be named ${taken} here.`);
  };
  const need = (name: FunctionName, reason: string, result?: 0 | 1): CodeFunction => {
    if (!defines(name)) throw new ModelFileError({ file }, `it does not define ${name}, ${reason}.`);
    const signature = { ...signatureOf(name, table), result };
    const { leading, rows } = signature;
    reserve(leading);
    const items = rows.flatMap((row) => row.items);
    const scales = [...leading.map((axis) => (axis[0] === "q" ? USUAL_Q : 1)), ...items.map((item) => item.default)];
    return {
      external: { file, scales, ...implement(signature) },
      inputs: [...leading, ...items.map((item) => item.name)],
    };
  };
  const optional = (name: FunctionName): CodeFunction | undefined => (defines(name) ? need(name, "") : undefined);

  const condition = readString(metadata, "valid");
  const common = {
    file,
    summary: (metadata.textIfKnown("title") ?? "").replace(/\s+/g, " ").trim(),
    parameters,
    valid: condition?.trim() ? validityFormula(condition, names, metadata.place("valid")) : undefined,
  };
  const hasFq = Boolean(metadata.value("have_Fq") ?? (defines("Fq") && !defines("Iq")));
  if (!hasFq && !defines("Iq"))
    return { ...common, kind: "curve", intensity: need("curve", "Iq or Fq"), radiusModes: [] };

  reserve(["scale", "background"]);
  const kind = metadata.value("structure_factor") ? "structure_factor" : "form_factor";
  const hasSizes = table.some((row) => row.type === "volume") && (kind === "form_factor" || defines("form_volume"));
  const radiusModes = hasSizes ? readStrings(metadata, "radius_effective_modes") : [];
  const angles = table.filter((row) => row.type === "orientation").map((row) => row.name);
  if (!["", "theta,phi", "theta,phi,psi"].includes(angles.join()))
    throw new ModelFileError(metadata.place("parameters"), "its angles must be theta, phi and perhaps psi, in order.");
  const inParticle = angles.length === 3 ? "Iqabc" : "Iqac";
  const isTurned = angles.length > 0 && (defines(inParticle) || !defines("Iqxy"));
  return {
    ...common,
    kind,
    intensity: hasFq ? need("Fq", "though have_Fq is set", 1) : need("Iq", ""),
    amplitude: hasFq ? need("Fq", "", 0) : undefined,
    oriented: isTurned ? need(inParticle, "which its angles call for") : optional("Iqxy"),
    volume: hasSizes ? need("form_volume", "which its volume parameters call for") : undefined,
    shellVolume: hasSizes ? optional("shell_volume") : undefined,
    radius: radiusModes.length > 0 ? need("radius_effective", "though it lists radius_effective_modes") : undefined,
    radiusModes,
  };
}
