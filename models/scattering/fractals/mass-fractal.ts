import { POSITIVE, parameter, type ScatteringModel } from "../definition.js";
import { FRACTAL } from "../geometry.js";

export const massFractal: ScatteringModel = {
  name: "mass_fractal",
  summary: "a mass fractal with an exponential cut-off",
  literature: "Mildner and Hall, J. Phys. D 19 (1986) 1535",
  parameters: [
    parameter("radius", "Å", 10, POSITIVE, "of a building block"),
    parameter("fractal_dim_mass", "", 1.9, [1, 6], "fractal dimension"),
    parameter("cutoff_length", "Å", 100, POSITIVE, "size of the cluster"),
  ],
  intensity: `${FRACTAL}
d = fractal_dim_mass
sas_3j1x_x(q * radius)**2 * gamma(d) * cutoff_length**d * cluster(q * cutoff_length, d)`,
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [3199.18268, 66.8934173] },
};
