import { orientation, type ScatteringModel, size, sld } from "../definition.js";
import { SPHEROID, spheroidRadii } from "../geometry.js";

export const ellipsoid: ScatteringModel = {
  name: "ellipsoid",
  summary: "an ellipsoid of revolution",
  literature: "Feigin and Svergun, Structure Analysis by Small-Angle X-Ray and Neutron Scattering (1987)",
  parameters: [
    sld("sld", 4, "of the particle"),
    sld("sld_solvent", 1, "of the solvent"),
    size("radius_polar", 20, "along the axis"),
    size("radius_equatorial", 400, "across it"),
    ...orientation(60, 60),
  ],
  amplitude: `${SPHEROID}
(sld - sld_solvent) * spheroid(radius_equatorial, radius_polar)`,
  extent: "2 * max(radius_polar, radius_equatorial)",
  volume: "4 / 3 * pi * radius_equatorial**2 * radius_polar",
  radii: spheroidRadii("radius_equatorial", "radius_polar"),
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [1920.91637, 6.76740798] },
};
