// Writes made-up data for spheres.yaml and grating.yaml, from fitmill's own models.
import { mkdirSync, writeFileSync } from "node:fs";
import { createFitter } from "../engine/fitter.js";
import { seededRandom } from "../shared/numerics/random.js";
import { checkRecipe } from "../shared/recipe/recipe-check.js";

const NOISE = 0.03;
const random = seededRandom(1);
// This file runs from dist/examples.
const folder = new URL("../../examples/data/", import.meta.url);

/** `header` names the first `before` axes, the intensity, its sigma, and the other axes. */
function write(file: string, header: string, model: object, axes: Record<string, Float64Array>, before: number): void {
  const curve = createFitter(checkRecipe({ model: { model } }), "js").simulate(axes);
  const rows = Array.from(curve, (value, i) => {
    const coordinates = Object.values(axes).map((axis) => axis[i]);
    return coordinates
      .toSpliced(before, 0, value * (1 + NOISE * random.normal()), NOISE * value)
      .map((cell) => cell.toPrecision(7))
      .join(",");
  });
  writeFileSync(new URL(file, folder), `${[header, ...rows].join("\n")}\n`);
}

mkdirSync(new URL("spheres", folder), { recursive: true });
const q = Float64Array.from({ length: 150 }, (_, i) => 0.004 * 75 ** (i / 149));
for (let minute = 1; minute <= 20; minute++) {
  const spheres = {
    type: "sphere@hardsphere",
    sld: 3.5,
    sld_solvent: -0.56,
    radius: 40 + 8 * Math.sqrt(minute),
    radius_pd: 0.1,
    volfraction: 0.15,
    background: 0.05,
  };
  write(`spheres/minute_${minute}.csv`, "q,I,dI,dq", spheres, { q, dq: q.map((each) => 0.0005 + 0.04 * each) }, 1);
}

// Eight orders of a 100 nm pitch, at rotations from −60° to 60°.
const qx = Float64Array.from({ length: 8 * 41 }, (_, i) => ((2 * Math.PI) / 100) * (1 + Math.floor(i / 41)));
const qz = qx.map((each, i) => each * Math.tan(((3 * (i % 41) - 60) * Math.PI) / 180));
const line = {
  type: "stacked_trapezoid",
  heights: [12, 30],
  langles: [70, 86],
  bot_cd: 48,
  dwx: 1.2,
  i0: 2,
  bkg_cste: 5,
};
write("grating.csv", "qx,qz,intensity,sigma", line, { qx, qz }, 2);
console.error("Made examples/data/spheres and examples/data/grating.csv.");
