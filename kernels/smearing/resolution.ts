/** How one measured point weighs the true curve: a density over |q|, up to a factor. */
export interface Resolution {
  /** Ascending. The density is zero outside them, and smooth between but for a square root just above each. */
  breaks: number[];
  density(x: number): number;
}

/** sasmodels' window, in standard deviations below and above. */
const WINDOW = [-2.5, 3];
const PIECES = 3;

/** Undefined for a point that is measured sharply. */
export function resolutionOf(q: number, dq: number, slitLength: number, slitWidth: number): Resolution | undefined {
  const isWide = (width: number): boolean => width > 1e-9 * q;
  if (isWide(dq)) return pinhole(q, dq);
  if (isWide(slitLength) || isWide(slitWidth))
    return slit(q, isWide(slitLength) ? slitLength : 0, isWide(slitWidth) ? slitWidth : 0);
  return undefined;
}

function ascending(values: number[]): number[] {
  return [...new Set(values)].sort((a, b) => a - b);
}

/** What lies below zero is folded back. */
function pinhole(q: number, sigma: number): Resolution {
  const [low, high] = WINDOW.map((reach) => q + reach * sigma);
  const gaussian = (x: number): number => (x >= low ? Math.exp(-0.5 * ((x - q) / sigma) ** 2) : 0);
  const edges = Array.from({ length: PIECES + 1 }, (_, i) => Math.abs(low + ((high - low) * i) / PIECES));
  return { breaks: ascending(low < 0 ? [0, ...edges] : edges), density: (x) => gaussian(x) + gaussian(-x) };
}

/** Uniform over the rectangle q − W ≤ t ≤ q + W, 0 ≤ u ≤ L: the density is the length of the arc of radius x inside it. */
function slit(q: number, length: number, width: number): Resolution {
  const [near, far] = [q - width, q + width];
  const sides = near < 0 ? [0, -near, far] : [near, far];
  const breaks = ascending([...sides, ...sides.map((side) => Math.hypot(side, length))]);
  if (length === 0) return { breaks, density: (x) => (x < -near ? 2 : 1) };
  if (width === 0) return { breaks, density: (x) => x / Math.sqrt((x - q) * (x + q)) };
  return {
    breaks,
    density: (x) => {
      const top = Math.asin(Math.min(1, length / x));
      const [from, to] = [far, near].map((side) => Math.acos(Math.max(-1, Math.min(1, side / x))));
      return x * (Math.max(0, Math.min(to, top) - from) + Math.max(0, to - Math.max(from, Math.PI - top)));
    },
  };
}
