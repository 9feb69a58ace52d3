import type { ExternalFunction } from "../kernels/graph/external.js";

export interface CodeParameter {
  name: string;
  unit: string;
  default: number;
  min: number;
  max: number;
  role: "plain" | "sld" | "size" | "orientation";
  meaning: string;
  /** A vector is spelt out as `thickness1`, `thickness2`… Each item has its position from 1, and may have a parameter that counts the items in use. */
  item?: { position: number; countedBy?: string };
  /** Names for the values 0, 1, 2… */
  choices?: string[];
}

/** A function, and the names of its inputs in order: parameters, or `x`, `q`, `qx`, `qy`, `qab`, `qa`, `qb`, `qc`, `mode`. */
export interface CodeFunction {
  external: ExternalFunction;
  inputs: string[];
}

/** A model that is a program on FITMILL_MODEL_PATH. */
export interface CodeModel {
  name: string;
  file: string;
  summary: string;
  /** Of every file that it is made of. */
  digest: string;
  /** A `curve` is used as it is. The others are in the sasmodels convention, and get scale, background and dispersity. */
  kind: "curve" | "form_factor" | "structure_factor";
  parameters: CodeParameter[];
  /** The curve, or Iq, or Fq's F2. */
  intensity: CodeFunction;
  /** Fq's F1. */
  amplitude?: CodeFunction;
  /** Iqac, Iqabc or Iqxy. */
  oriented?: CodeFunction;
  volume?: CodeFunction;
  shellVolume?: CodeFunction;
  /** `mode` counts `radiusModes` from 1. */
  radius?: CodeFunction;
  radiusModes: string[];
  /** A condition on the parameters, in the formula language. */
  valid?: string;
}
