import { orientation, type ScatteringModel, size, sld } from "../definition.js";
import { SPHEROID, spheroidRadii } from "../geometry.js";

const EQUATORIAL = "(radius_equat_core + thick_shell)";
const POLAR = "(radius_equat_core * x_core + thick_shell * x_polar_shell)";

export const coreShellEllipsoid: ScatteringModel = {
  name: "core_shell_ellipsoid",
  summary: "an ellipsoid of revolution with one shell",
  literature: "Kotlarchyk and Chen, J. Chem. Phys. 79 (1983) 2461",
  parameters: [
    size("radius_equat_core", 20, "equatorial radius of the core"),
    size("x_core", 3, "the core's polar radius over that", ""),
    size("thick_shell", 30, "thickness at the equator"),
    size("x_polar_shell", 1, "thickness at the pole over that", ""),
    sld("sld_core", 2, "of the core"),
    sld("sld_shell", 1, "of the shell"),
    sld("sld_solvent", 6.3, "of the solvent"),
    ...orientation(0, 0),
  ],
  amplitude: `${SPHEROID}
core = spheroid(radius_equat_core, radius_equat_core * x_core)
(sld_core - sld_shell) * core + (sld_shell - sld_solvent) * spheroid(${EQUATORIAL}, ${POLAR})`,
  extent: `2 * max(${EQUATORIAL}, ${POLAR})`,
  volume: `4 / 3 * pi * ${EQUATORIAL}**2 * ${POLAR}`,
  radii: spheroidRadii(EQUATORIAL, POLAR),
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [2326.37941, 11.6815292] },
};
