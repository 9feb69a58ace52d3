import type { Value } from "../../kernels/formula/scope.js";
import type { Graph } from "../../kernels/graph/graph.js";
import type { Node } from "../../kernels/graph/node.js";
import type { CodeParameter } from "../code-model.js";

export interface ScatteringParameter extends CodeParameter {
  /** The model rounds it, so it has no slope, and a bare number holds it. */
  isWhole?: boolean;
}

/** Gives a model's parameters and coordinates by name; a vector as the list of its items in use. */
export type Names = (name: string) => Value | undefined;

/** A formula, or for a code model what builds the call. */
export type Term = string | ((graph: Graph, names: Names) => Node);

/** The physics of one particle. Scale, background, dispersity, orientation, magnetism and resolution are not its concern. */
export interface ScatteringModel {
  name: string;
  summary: string;
  literature: string;
  parameters: readonly ScatteringParameter[];
  isStructureFactor?: boolean;
  /** In 1e-6 Å: the excess scattering length at q = 0. It is of `q` or, with `extent`, of `qa`, `qb`, `qab` and `qc`. */
  amplitude?: Term;
  /** In 1/cm, before division by the volume. Without it, 1e-4 times the amplitude squared. */
  intensity?: Term;
  /** For a code model, its intensity at one orientation. */
  orientedIntensity?: Term;
  /** For a shape with mirror planes along its axes: at least its greatest diameter, and never falling as a size grows. */
  extent?: string;
  /** Likewise across the c axis, unless the shape is round about it. */
  width?: string;
  /** Multiplies the amplitude's square. */
  prefactor?: string;
  volume?: Term;
  /** Of a hollow shape's material. */
  shellVolume?: Term;
  /** The effective radii by name; the first is mode 1. */
  radii?: Record<string, Term>;
  valid?: string;
  /** I(q) in 1/cm at the defaults, with scale 1 and no background. */
  reference?: { source: string; q: number[]; intensity: number[] };
}

/** A row of a parameter table. */
export function parameter(
  name: string,
  unit: string,
  usual: number,
  [min, max]: [number, number],
  meaning: string,
): ScatteringParameter {
  return { name, unit, default: usual, min, max, role: "plain", meaning };
}

export const ANY: [number, number] = [-Infinity, Infinity];
export const POSITIVE: [number, number] = [0, Infinity];

/** A size can be disperse. */
export function size(name: string, usual: number, meaning: string, unit = "Å", limits = POSITIVE): ScatteringParameter {
  return { ...parameter(name, unit, usual, limits, meaning), role: "size" };
}

/** A scattering length density, which can have a magnetic part. */
export function sld(name: string, usual: number, meaning: string): ScatteringParameter {
  return { ...parameter(name, "1e-6/Å²", usual, ANY, meaning), role: "sld" };
}

export function orientation(...usual: number[]): ScatteringParameter[] {
  const angles = [
    parameter("theta", "°", usual[0], [-180, 180], "of the c axis from the beam"),
    parameter("phi", "°", usual[1], [-360, 360], "about the beam"),
    parameter("psi", "°", usual[2], [-360, 360], "about the c axis"),
  ];
  return angles.slice(0, usual.length).map((angle) => ({ ...angle, role: "orientation" }));
}

export function vector(item: ScatteringParameter, length: number, countedBy: string): ScatteringParameter[] {
  return Array.from({ length }, (_, i) => ({
    ...item,
    name: `${item.name}${i + 1}`,
    item: { position: i + 1, countedBy },
  }));
}
