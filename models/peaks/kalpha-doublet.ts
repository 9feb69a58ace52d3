import type { ModelDefinition } from "../definition.js";
import { area, CENTRE, GAUSSIAN_SHARE, HEIGHT, PSEUDOVOIGT_AREA, WIDTH } from "./peak.js";

export const kalphaDoublet: ModelDefinition = {
  name: "kalpha_doublet",
  summary: "Pseudo-Voigt Kα1 line with its Kα2 line placed by Bragg's law; x is 2θ in degrees",
  formula: `line(u) = alpha * exp(-4 * log(2) * u**2) + (1 - alpha) / (1 + 4 * u**2)
second = 2 * degrees(arcsin(wavelength_ratio * sin(radians(x0 / 2))))
ampli * (line((x - x0) / fwhm) + intensity_ratio * line((x - second) / fwhm))`,
  parameters: [
    { ...HEIGHT, meaning: "height of Kα1" },
    { ...CENTRE, meaning: "centre of Kα1" },
    WIDTH,
    GAUSSIAN_SHARE,
    {
      name: "wavelength_ratio",
      meaning: "Kα2 over Kα1; copper's by default",
      unit: "",
      start: 1.0024847494284688,
      isHeld: true,
    },
    { name: "intensity_ratio", meaning: "Kα2 over Kα1", unit: "", start: 0.5, min: 0, isHeld: true },
  ],
  derived: [area(`(1 + intensity_ratio) * ${PSEUDOVOIGT_AREA}`)],
};
