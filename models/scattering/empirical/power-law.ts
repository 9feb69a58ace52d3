import { ANY, parameter, type ScatteringModel } from "../definition.js";

export const powerLaw: ScatteringModel = {
  name: "power_law",
  summary: "a power law",
  literature: "Hammouda, Probing Nanoscale Structures: The SANS Toolbox",
  parameters: [parameter("power", "", 4, ANY, "minus the exponent")],
  intensity: "q**-power",
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [100000000, 10000] },
};
