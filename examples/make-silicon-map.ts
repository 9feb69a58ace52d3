// Writes a made-up Raman map of silicon round an indent, laid out as LabSpec exports one: a row of Raman shifts, then
// a row for each pixel with its Y, its X and its counts.
import { mkdirSync, writeFileSync } from "node:fs";
import { seededRandom } from "../shared/numerics/random.js";

const SIDE = 50;
const STEP_MICRONS = 0.5;
const GAUSSIAN_SHARE = 0.3;
const SHIFTS = Array.from({ length: 321 }, (_, point) => 440 + point / 2);
const random = seededRandom(520);

/** Compression near the indent moves the line up from 520.7 cm⁻¹, broadens it and dims it. A few pixels catch a cosmic ray. */
function countsAt(x: number, y: number): number[] {
  const stress = Math.exp(-((x - 12) ** 2 + (y - 12) ** 2) / 30);
  const [ampli, x0, fwhm] = [2000 - 900 * stress, 520.7 + 3 * stress, 3.5 + 2 * stress];
  const cosmicRay = random.uniform(0, 1) < 0.002 ? Math.round(random.uniform(480, 560)) : NaN;
  return SHIFTS.map((shift) => {
    const square = 4 * ((shift - x0) / fwhm) ** 2;
    const peak = ampli * (GAUSSIAN_SHARE * 2 ** -square + (1 - GAUSSIAN_SHARE) / (1 + square));
    return Math.round((shift === cosmicRay ? 900 : 0) + peak + 60 + 0.1 * shift + 12 * random.normal());
  });
}

const rows = [["", "", ...SHIFTS].join("\t")];
for (let pixel = 0; pixel < SIDE * SIDE; pixel++) {
  const [y, x] = [STEP_MICRONS * Math.floor(pixel / SIDE), STEP_MICRONS * (pixel % SIDE)];
  rows.push([y, x, ...countsAt(x, y)].join("\t"));
}

// This file runs from dist/examples.
const folder = new URL("../../examples/data/", import.meta.url);
mkdirSync(folder, { recursive: true });
writeFileSync(new URL("silicon-map.txt", folder), `${rows.join("\n")}\n`);
console.error(`Made examples/data/silicon-map.txt, ${SIDE} × ${SIDE} spectra.`);
