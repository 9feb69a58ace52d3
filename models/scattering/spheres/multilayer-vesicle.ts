import { parameter, type ScatteringModel, size, sld } from "../definition.js";
import { BALL } from "../geometry.js";

const OUTER = "(radius + floor(n_shells + 0.5) * (thick_shell + thick_solvent) - thick_solvent)";

export const multilayerVesicle: ScatteringModel = {
  name: "multilayer_vesicle",
  summary: "concentric shells with solvent between them",
  literature: "Cabane, in Surfactant Solutions: New Methods of Investigation (1987), chapter 2",
  parameters: [
    parameter("volfraction", "", 0.05, [0, 1], "volume fraction of the whole vesicles"),
    size("radius", 60, "of the hollow"),
    size("thick_shell", 10, "thickness of a shell"),
    size("thick_solvent", 10, "gap between shells"),
    sld("sld_solvent", 6.4, "of the solvent"),
    sld("sld", 0.4, "of the shells"),
    { ...size("n_shells", 2, "number of shells, rounded", "", [1, Infinity]), isWhole: true },
  ],
  amplitude: `${BALL}
shell(r) = ball(r + thick_shell) - ball(r)
(sld - sld_solvent) * terms(shell(radius + k * (thick_shell + thick_solvent)), k, floor(n_shells + 0.5))`,
  prefactor: "volfraction",
  volume: `4 / 3 * pi * ${OUTER}**3`,
  radii: {
    "outer radius": OUTER,
  },
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [99.2796719, 0.57786015] },
};
