import { orientation, type ScatteringModel, size, sld } from "../definition.js";
import { ENDS, ROD, radiusOfVolume, rodExcludedRadius } from "../geometry.js";

const OFFSET = "(-sqrt(radius_cap**2 - radius**2))";
const HEIGHT = `(radius_cap + ${OFFSET})`;
const VOLUME = `pi * radius**2 * length + 2 * pi * ${HEIGHT}**2 * (radius_cap - ${HEIGHT} / 3)`;

export const cappedCylinder: ScatteringModel = {
  name: "capped_cylinder",
  summary: "a cylinder with a spherical cap on each end",
  literature: "Kaya, J. Appl. Cryst. 37 (2004) 223; Kaya and de Souza, ibid. 508",
  parameters: [
    sld("sld", 4, "of the particle"),
    sld("sld_solvent", 1, "of the solvent"),
    size("radius", 20, "of the cylinder"),
    size("radius_cap", 20, "of the ends; at least the radius"),
    size("length", 400, "of the cylinder alone"),
    ...orientation(60, 60),
  ],
  amplitude: `${ROD}
${ENDS}
(sld - sld_solvent) * (rod(radius, length) + ends(radius_cap, ${OFFSET}))`,
  extent: "length + 2 * radius",
  volume: VOLUME,
  valid: "radius_cap >= radius",
  radii: {
    "excluded volume": rodExcludedRadius("radius", `length + 2 * ${HEIGHT}`),
    "equal volume": radiusOfVolume(VOLUME),
    radius: "radius",
    "half length": "length / 2",
    "half total length": `length / 2 + ${HEIGHT}`,
  },
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.04], intensity: [307.091863, 73.3348786] },
};
