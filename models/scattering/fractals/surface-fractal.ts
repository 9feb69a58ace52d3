import { POSITIVE, parameter, type ScatteringModel } from "../definition.js";
import { FRACTAL } from "../geometry.js";

export const surfaceFractal: ScatteringModel = {
  name: "surface_fractal",
  summary: "a surface fractal with an exponential cut-off; zero where that is negative",
  literature: "Mildner and Hall, J. Phys. D 19 (1986) 1535",
  parameters: [
    parameter("radius", "Å", 10, POSITIVE, "of a building block"),
    parameter("fractal_dim_surf", "", 2, [1, 3], "fractal dimension"),
    parameter("cutoff_length", "Å", 500, POSITIVE, "size of the cluster"),
  ],
  intensity: `${FRACTAL}
d = 6 - fractal_dim_surf
max(0, -sas_3j1x_x(q * radius)**2 * gamma(d) * cutoff_length**d * cluster(q * cutoff_length, d))`,
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [156150700, 16287.3188] },
};
