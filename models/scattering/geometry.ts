// Pieces of formula that several models share.
import { alternating, factorial } from "../../kernels/formula/series.js";

/** The amplitude of a sphere of unit contrast. */
export const BALL = "ball(r) = 4 / 3 * pi * r**3 * sas_3j1x_x(q * r)";

/** Of a cylinder along c. */
export const ROD = "rod(r, h) = pi * r**2 * h * sas_2J1x_x(qab * r) * sas_sinx_x(qc * (h / 2))";

/** Of an ellipsoid of revolution about c. */
export const SPHEROID = "spheroid(a, c) = 4 / 3 * pi * a**2 * c * sas_3j1x_x(sqrt(qab**2 * a**2 + qc**2 * c**2))";

/** Of a cylinder's two spherical ends, whose centres lie `offset` beyond its faces; by slices at the polar angle g. */
export const ENDS = `def ends(r, offset):
    last = arctan2(radius, -offset)
    slice(g) = sin(g)**3 * sas_2J1x_x(qab * r * sin(g)) * cos(qc * (r * cos(g) + length / 2 + offset))
    return 2 * pi * r**3 * wave_integral(slice(g), g, 0, last, (hypot(qab, qc) * r + 4) * last)`;

/** Debye's function of a Gaussian chain. */
export const DEBYE = `debye(u) = where(u < 0.5, ${alternating("u", 14, (k) => 2 / factorial(k + 2))}, 2 * (expm1(-u) + u) / u**2)`;

/** (log(1 + u) − u)/u², which is −1/2 at zero. */
export const LOG_REMAINDER = `log_remainder(u) = where(abs(u) < 0.1, -(${alternating("u", 15, (k) => 1 / (k + 2))}), (log1p(u) - u) / u**2)`;

/** Teixeira's Γ(D − 1)·sin((D − 1)·atan u)/(u·(1 + u²)^((D − 1)/2)), without the factor Γ(D), and regular at D = 1 and u = 0. */
export const FRACTAL = `def cluster(u, d):
    return sas_sinx_x((d - 1) * arctan(u)) * where(u == 0, 1, arctan(u) / u) * (1 + u**2) ** ((1 - d) / 2)`;

/** Baxter's S = 1/|Q(k)|² for spheres that stick by `lam`, with k = q × diameter, in terms that do not cancel at low k. */
export const BAXTER = `def baxter(k, eta, lam):
    mu = lam * eta * (1 - eta)
    a = (1 + 2 * eta - mu) / (1 - eta)**2
    b = (mu - 3 * eta) / (2 * (1 - eta)**2)
    s = k * k
    cos2 = sas_sinx_x(k / 2)**2 / 2
    sin3 = where(s < 1, ${alternating("s", 9, (k) => 1 / factorial(2 * k + 3))}, (k - sin(k)) / (k * s))
    cos4 = where(s < 1, ${alternating("s", 9, (k) => 1 / factorial(2 * k + 4))}, (0.5 - cos2) / s)
    re = 1 + 12 * eta * (a * (cos2 - sin3) + b * cos2 - lam / 12 * (1 - s * sin3))
    im = 12 * eta * k * (a * (sin3 - cos4) + b * sin3 - lam / 12 * cos2)
    return 1 / (re**2 + im**2)`;

/** Of the sphere with a cylinder's second virial coefficient (Onsager 1949). */
export function rodExcludedRadius(radius: string, length: string): string {
  return `r = ${radius}; h = ${length}; cbrt(0.75 * r * (2 * r * h + (r + h) * (pi * r + h))) / 2`.replaceAll(
    "; ",
    "\n",
  );
}

/** Likewise for an ellipsoid of revolution (Isihara 1950); e2 is its squared eccentricity. */
export function spheroidExcludedRadius(equatorial: string, polar: string): string {
  return `a = ${equatorial}
c = ${polar}
ratio = min(a, c) / max(a, c)
e2 = 1 - ratio**2
sine = where(e2 < 1e-4, 1 + e2 * (1 / 6 + e2 * 3 / 40), arcsin(sqrt(e2)) / sqrt(e2))
tangent = where(e2 < 1e-4, 1 + e2 * (1 / 3 + e2 / 5), arctanh(sqrt(e2)) / sqrt(e2))
where(a * c == 0, 0, cbrt(2 * (1 + 0.75 * (1 + sine / ratio) * (1 + ratio**2 * tangent)) * c * a**2) / 2)`;
}

export function radiusOfVolume(volume: string): string {
  return `cbrt((${volume}) / (4 / 3 * pi))`;
}

/** The seven effective radii of a cylinder. */
export function rodRadii(radius: string, length: string): Record<string, string> {
  return {
    "excluded volume": rodExcludedRadius(radius, length),
    "equal volume": radiusOfVolume(`pi * (${radius})**2 * (${length})`),
    radius,
    "half length": `(${length}) / 2`,
    "half least dimension": `min(${radius}, (${length}) / 2)`,
    "half greatest dimension": `max(${radius}, (${length}) / 2)`,
    "half diagonal": `hypot(${radius}, (${length}) / 2)`,
  };
}

/** The four of an ellipsoid of revolution. */
export function spheroidRadii(equatorial: string, polar: string): Record<string, string> {
  return {
    "excluded volume": spheroidExcludedRadius(equatorial, polar),
    "equal volume": `cbrt((${equatorial})**2 * (${polar}))`,
    "least radius": `min(${equatorial}, ${polar})`,
    "greatest radius": `max(${equatorial}, ${polar})`,
  };
}

/** Defines `pair`, the geometric mean of the two of three lengths that are most alike, and `odd`, the third. */
export function pairAndOdd(a: string, b: string, c: string): string {
  return `least = min(${a}, min(${b}, ${c}))
most = max(${a}, max(${b}, ${c}))
middle = ${a} + ${b} + ${c} - least - most
is_flat = middle - least > most - middle
pair = sqrt(middle * where(is_flat, most, least))
odd = where(is_flat, least, most)`;
}
