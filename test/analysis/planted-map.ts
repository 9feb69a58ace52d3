import { seededRandom } from "../../shared/numerics/random.js";

export const FAULTS = ["spike", "dead", "extra peak", "moved peak"] as const;

export interface MapOptions {
  seed: number;
  faults: boolean;
  side?: number;
  /** Shot noise, in place of a constant one. */
  shot?: boolean;
  /** How much the position varies from pixel to pixel in the sample itself. */
  texture?: number;
}

export function lorentzian(x: number, ampli: number, x0: number, fwhm: number): number {
  return ampli / (1 + ((2 * (x - x0)) / fwhm) ** 2);
}

/** A map as LabSpec writes it: x in the first line, then y, x and a spectrum in each. */
export function mapText(xs: number[], side: number, spectrum: (column: number, line: number) => number[]): string {
  const lines = [`\t\t${xs.join("\t")}`];
  for (let line = 0; line < side; line++) {
    for (let column = 0; column < side; column++) {
      lines.push([line, column, ...spectrum(column, line).map((value) => value.toFixed(2))].join("\t"));
    }
  }
  return `${lines.join("\n")}\n`;
}

/** One line whose position has a gradient, a disc of a second phase, and faults in 0.5% of the pixels. */
export function plantedMap({ seed, faults, side = 100, shot = false, texture = 0 }: MapOptions) {
  const random = seededRandom(seed);
  const xs = Array.from({ length: 121 }, (_, i) => 490 + i / 2);
  const planted = new Map<number, (typeof FAULTS)[number]>();
  while (faults && planted.size < Math.round(0.005 * side * side)) {
    const row = Math.floor(random.uniform(0, side * side));
    if (!planted.has(row)) planted.set(row, FAULTS[planted.size % FAULTS.length]);
  }
  const [centreX, centreY] = [random.uniform(0.3, 0.7) * side, random.uniform(0.3, 0.7) * side];
  const text = mapText(xs, side, (column, line) => {
    const fault = planted.get(line * side + column);
    const isSecond = Math.hypot(column - centreX, line - centreY) < 0.25 * side;
    const [ampli, fwhm] = isSecond ? [600, 7] : [1000 + (200 * line) / side, 5];
    const noise = (signal: number) => (shot ? Math.sqrt(signal) : 10);
    // The Cramér-Rao bound of a Lorentzian's position; shot noise is near 0.6 of the height on the flanks.
    const scatter = Math.hypot(texture, (noise(50 + 0.6 * ampli) / ampli) * Math.sqrt((2 * fwhm * 0.5) / Math.PI));
    const moved = fault === "moved peak" ? 8 * scatter * Math.sign(random.normal()) : 0;
    const x0 = (isSecond ? 517 : 520) + (1.5 * column) / side + texture * random.normal() + moved;
    const extraAt = random.normal() > 0 ? random.uniform(533, 546) : random.uniform(494, 506);
    const spikeAt = Math.floor(random.uniform(0, xs.length));
    return xs.map((x, i) => {
      const signal =
        50 + lorentzian(x, ampli, x0, fwhm) + (fault === "extra peak" ? lorentzian(x, 150, extraAt, 4) : 0);
      const spike = fault === "spike" && i === spikeAt ? random.uniform(400, 3000) : 0;
      return fault === "dead" ? 0 : signal + spike + noise(signal) * random.normal();
    });
  });
  return { text, planted };
}
