import { orientation, type ScatteringModel, size, sld } from "../definition.js";
import { rodRadii } from "../geometry.js";

export const hollowCylinder: ScatteringModel = {
  name: "hollow_cylinder",
  summary: "a tube with open ends",
  literature: "Feigin and Svergun, Structure Analysis by Small-Angle X-Ray and Neutron Scattering (1987)",
  parameters: [
    size("radius", 20, "of the hollow"),
    size("thickness", 10, "of the wall"),
    size("length", 400, "length"),
    sld("sld", 6.3, "of the wall"),
    sld("sld_solvent", 1, "of the solvent"),
    ...orientation(90, 0),
  ],
  amplitude: `disc(r) = pi * r**2 * sas_2J1x_x(qab * r)
(sld - sld_solvent) * (disc(radius + thickness) - disc(radius)) * length * sas_sinx_x(qc * (length / 2))`,
  extent: "hypot(2 * (radius + thickness), length)",
  volume: "pi * (radius + thickness)**2 * length",
  shellVolume: "pi * thickness * (2 * radius + thickness) * length",
  radii: rodRadii("radius + thickness", "length"),
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [1157.0172, 0.737725153] },
};
