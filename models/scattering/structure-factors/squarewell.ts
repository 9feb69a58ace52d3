import { alternating, factorial } from "../../../kernels/formula/series.js";
import { POSITIVE, parameter, type ScatteringModel } from "../definition.js";

/** ∫₀¹ rⁿ·sin(kr)/(kr) dr for k < 2, where its closed form cancels. */
const series = (n: number): string => alternating("s", 13, (j) => 1 / (factorial(2 * j + 1) * (n + 2 * j + 1)));

export const squarewell: ScatteringModel = {
  name: "squarewell",
  summary: "structure factor of spheres in a square well, in the mean spherical approximation",
  literature: "Sharma and Sharma, Physica A 89 (1977) 213",
  parameters: [
    parameter("radius_effective", "Å", 50, POSITIVE, "radius at which the spheres touch"),
    parameter("volfraction", "", 0.04, [0, 0.08], "volume fraction"),
    parameter("welldepth", "kT", 1.5, [0, 1.5], "depth of the well"),
    parameter("wellwidth", "diameters", 1.2, [1, Infinity], "its outer edge"),
  ],
  isStructureFactor: true,
  intensity: `eta = volfraction
k = 2 * q * radius_effective
s = k * k
alpha = ((1 + 2 * eta)**2 + eta**3 * (eta - 4)) / (1 - eta)**4
beta = -eta / 3 * (18 + 20 * eta - 12 * eta**2 + eta**4) / (1 - eta)**4
third = where(s < 4, ${series(3)}, (2 * k * sin(k) - (s - 2) * cos(k) - 2) / s**2)
fifth = where(s < 4, ${series(5)}, (4 * k * (s - 6) * sin(k) - (s * (s - 12) + 24) * cos(k) + 24) / s**3)
well = welldepth * (wellwidth**3 * sas_3j1x_x(wellwidth * k) - sas_3j1x_x(k))
1 / (1 + 24 * eta * ((alpha * sas_3j1x_x(k) - well) / 3 + beta * third + eta * alpha / 2 * fifth))`,
  reference: { source: "sasmodels 1.1.0", q: [0.01, 0.1], intensity: [0.947559045, 0.966019956] },
};
