import { orientation, type ScatteringModel, size, sld } from "../definition.js";
import { ENDS, ROD, radiusOfVolume, rodExcludedRadius } from "../geometry.js";

const OFFSET = "(sqrt(radius_bell**2 - radius**2))";
const HEIGHT = `(radius_bell + ${OFFSET})`;
const VOLUME = `pi * radius**2 * length + 2 * pi * ${HEIGHT}**2 * (radius_bell - ${HEIGHT} / 3)`;

export const barbell: ScatteringModel = {
  name: "barbell",
  summary: "a cylinder with a larger sphere on each end",
  literature: "Kaya, J. Appl. Cryst. 37 (2004) 223; Kaya and de Souza, ibid. 508",
  parameters: [
    sld("sld", 4, "of the particle"),
    sld("sld_solvent", 1, "of the solvent"),
    size("radius_bell", 40, "of the ends; at least the radius"),
    size("radius", 20, "of the cylinder"),
    size("length", 400, "of the cylinder alone"),
    ...orientation(60, 60),
  ],
  amplitude: `${ROD}
${ENDS}
(sld - sld_solvent) * (rod(radius, length) + ends(radius_bell, ${OFFSET}))`,
  extent: "length + 4 * radius_bell",
  volume: VOLUME,
  valid: "radius_bell >= radius",
  radii: {
    "excluded volume": rodExcludedRadius("radius_bell", `length + 2 * ${HEIGHT}`),
    "equal volume": radiusOfVolume(VOLUME),
    radius: "radius",
    "half length": "length / 2",
    "half total length": `length / 2 + ${HEIGHT}`,
  },
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.04], intensity: [392.025649, 112.894327] },
};
