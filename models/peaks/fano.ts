import type { ModelDefinition } from "../definition.js";
import { CENTRE, HEIGHT, WIDTH } from "./peak.js";

/** 1/q is fitted, since q itself would have to pass through infinity for the line to lean the other way. */
export const fano: ModelDefinition = {
  name: "fano",
  summary: "Breit-Wigner-Fano line: a Lorentzian at inv_q = 0",
  formula: `u = 2 * (x - x0) / fwhm
ampli * (1 + inv_q * u)**2 / (1 + u**2)`,
  parameters: [
    { ...HEIGHT, meaning: "value at x0" },
    { ...CENTRE, meaning: "position of the resonance" },
    { ...WIDTH, meaning: "width of the resonance" },
    { name: "inv_q", meaning: "asymmetry, 1/q", unit: "", start: 0 },
  ],
  derived: [{ name: "q", meaning: "Fano parameter", formula: "1 / inv_q" }],
};
