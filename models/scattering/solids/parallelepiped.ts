import { orientation, type ScatteringModel, size, sld } from "../definition.js";
import { pairAndOdd, radiusOfVolume, rodExcludedRadius } from "../geometry.js";

const DIAGONAL = "sqrt(length_a**2 + length_b**2 + length_c**2)";

export const parallelepiped: ScatteringModel = {
  name: "parallelepiped",
  summary: "a rectangular block",
  literature: "Mittelbach and Porod, Acta Phys. Austriaca 14 (1961) 185",
  parameters: [
    sld("sld", 4, "of the particle"),
    sld("sld_solvent", 1, "of the solvent"),
    size("length_a", 35, "along a"),
    size("length_b", 75, "along b"),
    size("length_c", 400, "along c"),
    ...orientation(60, 60, 60),
  ],
  amplitude: `slab(along, thickness) = thickness * sas_sinx_x(along * (thickness / 2))
(sld - sld_solvent) * slab(qa, length_a) * slab(qb, length_b) * slab(qc, length_c)`,
  extent: DIAGONAL,
  width: "hypot(length_a, length_b)",
  volume: "length_a * length_b * length_c",
  radii: {
    "excluded volume": `${pairAndOdd("length_a", "length_b", "length_c")}
${rodExcludedRadius("pair / sqrt(pi)", "odd")}`,
    "equal volume": radiusOfVolume("length_a * length_b * length_c"),
    "half length_a": "length_a / 2",
    "half length_b": "length_b / 2",
    "half length_c": "length_c / 2",
    "equal cross-section": "sqrt(length_a * length_b / pi)",
    "half ab diagonal": "hypot(length_a, length_b) / 2",
    "half diagonal": `${DIAGONAL} / 2`,
  },
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [621.457968, 7.20937313] },
};
