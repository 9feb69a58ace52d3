import { BUILT_IN_MODELS } from "./catalogue.js";
import { LINE_MODELS } from "./cdsaxs/line-component.js";
import { codeModelNames, findCodeModel } from "./code/model-path.js";
import { SCATTERING_MODELS } from "./scattering/catalogue.js";
import { BACKGROUND, SCALE } from "./scattering/component.js";
import type { ScatteringModel, ScatteringParameter } from "./scattering/definition.js";

export interface ModelDescription {
  name: string;
  summary: string;
  /** Of a small-angle scattering model, its amplitude or its intensity before normalising. */
  formula: string;
  /** One with no `default` is estimated from each spectrum. */
  parameters: { name: string; meaning: string; unit: string; default?: number; min?: number; max?: number }[];
  /** Quantities that are reported beside the parameters, with their errors. */
  derived: { name: string; meaning: string; formula: string }[];
  notes: string[];
}

export function modelNames(): string[] {
  return [...BUILT_IN_MODELS.keys(), ...SCATTERING_MODELS.keys(), ...LINE_MODELS.keys()];
}

/** Names and summaries. Code models are not loaded for this, so that a faulty one hides no other. */
export function listModels(): [string, string][] {
  const builtIn = modelNames();
  return [
    ...builtIn.map((name): [string, string] => [name, describeModel(name)?.summary ?? ""]),
    ...codeModelNames().flatMap((name): [string, string][] =>
      builtIn.includes(name) ? [] : [[name, "on FITMILL_MODEL_PATH"]],
    ),
  ];
}

export function describeModel(name: string): ModelDescription | undefined {
  const general = BUILT_IN_MODELS.get(name);
  if (general) {
    const parameters = general.parameters.map(({ name, meaning, unit, start, min, max }) => ({
      name,
      meaning,
      unit,
      default: typeof start === "number" ? start : undefined,
      min,
      max,
    }));
    const derived = (general.derived ?? []).map(({ name, meaning, formula }) => ({ name, meaning, formula }));
    return {
      name,
      summary: general.summary,
      formula: general.formula.replace(/^ +/gm, ""),
      parameters,
      derived,
      notes: [],
    };
  }
  const line = LINE_MODELS.get(name);
  if (line) {
    const formula = "i0 * abs(F(qx, qz))**2 * exp(-(qx * dwx)**2 - (qz * dwz)**2) + bkg_cste";
    return {
      name,
      summary: line.summary,
      formula,
      parameters: rowsOf(line.parameters),
      derived: [],
      notes: ["F is the Fourier transform of the cross-section."],
    };
  }
  const scattering = SCATTERING_MODELS.get(name);
  if (scattering) return describeScattering(scattering);
  const code = findCodeModel(name);
  if (!code) return undefined;
  const parameters = rowsOf(
    code.kind === "curve" ? code.parameters : withCommon(code.parameters, code.kind === "structure_factor"),
  );
  return {
    name,
    summary: code.summary,
    formula: "",
    parameters,
    derived: [],
    notes: [...radiusNote(code.radiusModes), `From ${code.file}`],
  };
}

function describeScattering(model: ScatteringModel): ModelDescription {
  const { name, summary, amplitude, intensity, volume, shellVolume, valid, radii = {}, literature } = model;
  const formula = String(amplitude ?? intensity);
  const notes = [
    amplitude
      ? "The formula is the amplitude F: I = scale · 1e-4 · ⟨F²⟩/⟨V⟩ + background."
      : `I = scale · formula${volume ? "/⟨V⟩" : ""} + background.`,
    ...(volume ? [`V = ${shellVolume ?? volume}`] : []),
    ...(valid ? [`Valid where ${valid}`] : []),
    ...radiusNote(Object.keys(radii)),
    `Literature: ${literature}`,
  ];
  return {
    name,
    summary,
    formula,
    parameters: rowsOf(withCommon(model.parameters, model.isStructureFactor)),
    derived: [],
    notes,
  };
}

function withCommon(rows: readonly ScatteringParameter[], isStructureFactor?: boolean): ScatteringParameter[] {
  return [SCALE, isStructureFactor ? { ...BACKGROUND, default: 0 } : BACKGROUND, ...rows];
}

function radiusNote(modes: string[]): string[] {
  return modes.length > 0 ? [`radius_effective_mode: ${modes.map((mode, i) => `${i + 1} ${mode}`).join(", ")}`] : [];
}

/** A vector is shown by its first item. */
function rowsOf(rows: readonly ScatteringParameter[]): ModelDescription["parameters"] {
  const finite = (limit: number): number | undefined => (Number.isFinite(limit) ? limit : undefined);
  return rows
    .filter(({ item }) => !item || item.position === 1)
    .map(({ name, unit, meaning, role, item, min, max, default: usual }) => ({
      name: item ? `${name}…` : name,
      meaning: role === "size" ? `${meaning}; may be disperse` : meaning,
      unit,
      default: usual,
      min: finite(min),
      max: finite(max),
    }));
}
