import { orientation, type ScatteringModel, size, sld } from "../definition.js";
import { radiusOfVolume, rodExcludedRadius } from "../geometry.js";

const VOLUME = "pi * radius_minor**2 * axis_ratio * length";
const [LEAST, MOST] = ["min", "max"].map((pick) => `radius_minor * ${pick}(1, axis_ratio)`);
const ROUND = "radius_minor * sqrt(axis_ratio)";

export const ellipticalCylinder: ScatteringModel = {
  name: "elliptical_cylinder",
  summary: "a cylinder whose cross-section is an ellipse",
  literature: "Feigin and Svergun, Structure Analysis by Small-Angle X-Ray and Neutron Scattering (1987)",
  parameters: [
    size("radius_minor", 20, "along a"),
    size("axis_ratio", 1.5, "of the radius along b to that along a", "", [1, Infinity]),
    size("length", 400, "length", "Å", [1, Infinity]),
    sld("sld", 4, "of the particle"),
    sld("sld_solvent", 1, "of the solvent"),
    ...orientation(90, 0, 0),
  ],
  amplitude: `(sld - sld_solvent) * ${VOLUME} * sas_2J1x_x(radius_minor * hypot(qa, axis_ratio * qb)) * sas_sinx_x(qc * (length / 2))`,
  extent: `hypot(2 * ${MOST}, length)`,
  width: `2 * ${MOST}`,
  volume: VOLUME,
  radii: {
    "excluded volume": rodExcludedRadius(ROUND, "length"),
    "equal volume": radiusOfVolume(VOLUME),
    "mean radius": "radius_minor * (1 + axis_ratio) / 2",
    "least radius": LEAST,
    "greatest radius": MOST,
    "equal cross-section": ROUND,
    "half length": "length / 2",
    "half least dimension": `min(${LEAST}, length / 2)`,
    "half greatest dimension": `max(${MOST}, length / 2)`,
    "half diagonal": `hypot(${MOST}, length / 2)`,
  },
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [450.537672, 9.19151639] },
};
