import { orientation, type ScatteringModel, size, sld } from "../definition.js";
import { pairAndOdd, radiusOfVolume, spheroidExcludedRadius } from "../geometry.js";

const [A, B, C] = ["radius_equat_minor", "radius_equat_major", "radius_polar"];
const VOLUME = `4 / 3 * pi * ${A} * ${B} * ${C}`;

export const triaxialEllipsoid: ScatteringModel = {
  name: "triaxial_ellipsoid",
  summary: "an ellipsoid with three different axes",
  literature: "Feigin and Svergun, Structure Analysis by Small-Angle X-Ray and Neutron Scattering (1987)",
  parameters: [
    sld("sld", 4, "of the particle"),
    sld("sld_solvent", 1, "of the solvent"),
    size("radius_equat_minor", 20, "along a"),
    size("radius_equat_major", 400, "along b"),
    size("radius_polar", 10, "along c"),
    ...orientation(60, 60, 60),
  ],
  amplitude: `(sld - sld_solvent) * ${VOLUME} * sas_3j1x_x(sqrt((qa * ${A})**2 + (qb * ${B})**2 + (qc * ${C})**2))`,
  extent: `2 * max(${A}, max(${B}, ${C}))`,
  width: `2 * max(${A}, ${B})`,
  volume: VOLUME,
  radii: {
    "excluded volume": `${pairAndOdd(A, B, C)}
${spheroidExcludedRadius("pair", "odd")}`,
    "equal volume": radiusOfVolume(VOLUME),
    "least radius": `min(${A}, min(${B}, ${C}))`,
    "greatest radius": `max(${A}, max(${B}, ${C}))`,
  },
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.04], intensity: [140.264871, 32.633127] },
};
