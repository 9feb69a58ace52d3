import { POSITIVE, parameter, type ScatteringModel } from "../definition.js";

export const correlationLength: ScatteringModel = {
  name: "correlation_length",
  summary: "a power law and a generalised Lorentzian",
  literature: "Hammouda, Ho and Kline, Macromolecules 37 (2004) 6932",
  parameters: [
    parameter("lorentz_scale", "", 10, POSITIVE, "of the Lorentzian"),
    parameter("porod_scale", "", 1e-6, POSITIVE, "of the power law"),
    parameter("cor_length", "Å", 50, POSITIVE, "correlation length"),
    parameter("porod_exp", "", 3, POSITIVE, "minus the exponent of the power law"),
    parameter("lorentz_exp", "", 2, POSITIVE, "exponent of the Lorentzian"),
  ],
  intensity: "porod_scale * q**-porod_exp + lorentz_scale / (1 + (q * cor_length)**lorentz_exp)",
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [9, 0.385615385] },
};
