import { POSITIVE, parameter, type ScatteringModel, size, sld } from "../definition.js";
import { FRACTAL } from "../geometry.js";

export const fractal: ScatteringModel = {
  name: "fractal",
  summary: "mass-fractal clusters of spheres",
  literature: "Teixeira, J. Appl. Cryst. 21 (1988) 781",
  parameters: [
    parameter("volfraction", "", 0.05, [0, 1], "volume fraction"),
    size("radius", 5, "of a sphere"),
    parameter("fractal_dim", "", 2, [0, 6], "fractal dimension"),
    parameter("cor_length", "Å", 100, POSITIVE, "correlation length"),
    sld("sld_block", 2, "of the spheres"),
    sld("sld_solvent", 6.4, "of the solvent"),
  ],
  intensity: `${FRACTAL}
others = gamma(fractal_dim + 1) * cor_length**fractal_dim * cluster(q * cor_length, fractal_dim)
block = (4 / 3 * pi * (sld_block - sld_solvent) * sas_3j1x_x(q * radius))**2
1e-4 * volfraction * block * (radius**6 + radius**(6 - fractal_dim) * others)`,
  volume: "4 / 3 * pi * radius**3",
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [20.3142689, 0.430015926] },
};
