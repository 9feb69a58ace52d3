import { ANY, POSITIVE, parameter, type ScatteringModel } from "../definition.js";

export const twoPowerLaw: ScatteringModel = {
  name: "two_power_law",
  summary: "two power laws that meet",
  literature: "Hammouda, Probing Nanoscale Structures: The SANS Toolbox",
  parameters: [
    parameter("coefficent_1", "", 1, ANY, "scale of the first, spelt as in sasmodels"),
    parameter("crossover", "1/Å", 0.04, POSITIVE, "where they meet"),
    parameter("power_1", "", 1, POSITIVE, "minus the exponent below"),
    parameter("power_2", "", 4, POSITIVE, "minus the exponent above"),
  ],
  intensity: "coefficent_1 * where(q <= crossover, q**-power_1, crossover**(power_2 - power_1) * q**-power_2)",
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [100, 0.64] },
};
