import { ANY, parameter, type ScatteringModel } from "../definition.js";

export const guinier: ScatteringModel = {
  name: "guinier",
  summary: "Guinier's law; a negative rg makes it rise",
  literature: "Guinier and Fournet, Small-Angle Scattering of X-Rays (1955)",
  parameters: [parameter("rg", "Å", 60, ANY, "radius of gyration")],
  intensity: "exp(-abs(rg) * rg * q**2 / 3)",
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [0.886920437, 6.14421235e-6] },
};
