import { nearestIndex } from "../../shared/numerics/interpolation.js";

/** A pseudo-Voigt line that may be skewed. Each shape that is proposed is a special case of it. */
export interface Line {
  shape: Shape;
  height: number;
  centre: number;
  /** Full width at half maximum. */
  width: number;
  gaussianShare: number;
  /** The two sides have the widths `width` × (1 ∓ skew). */
  skew: number;
  /** A bound on `width`. */
  widest?: number;
}

/** The built-in peaks that are proposed, with the values that each one holds. */
export const SHAPES = {
  gaussian: { gaussianShare: 1, skew: 0 },
  lorentzian: { gaussianShare: 0, skew: 0 },
  pseudovoigt: { skew: 0 },
  gaussian_asym: { gaussianShare: 1 },
  lorentzian_asym: { gaussianShare: 0 },
} satisfies Record<string, Partial<Pick<Line, "gaussianShare" | "skew">>>;

export type Shape = keyof typeof SHAPES;

export interface Background {
  /** Of the powers of t, which runs from −1 to 1 over the fitted x. */
  coefficients: number[];
  /** height × exp(−(x − the first x) / decay) */
  tail?: { height: number; decay: number };
}

/** A model while it is being built. Its lines point upwards: a spectrum with dips is turned over first. */
export interface Sketch {
  lines: Line[];
  background: Background;
}

export function lineParameterCount({ shape }: Line): number {
  return 5 - Object.keys(SHAPES[shape]).length;
}

export function parameterCount({ lines, background }: Sketch): number {
  const own = background.coefficients.length + (background.tail ? 2 : 0);
  return lines.reduce((sum, line) => sum + lineParameterCount(line), own);
}

/** The distance between two lines, in units of their mean width. */
export function separation(a: Line, b: Line): number {
  return (2 * Math.abs(a.centre - b.centre)) / (a.width + b.width);
}

export function widthInPoints({ centre, width }: Line, x: Float64Array): number {
  return width / stepAt(x, nearestIndex(x, centre));
}

/** The spacing of the ascending `x` about one of its points. */
export function stepAt(x: Float64Array, index: number): number {
  const [low, high] = [Math.max(0, index - 2), Math.min(x.length - 1, index + 2)];
  return (x[high] - x[low]) / (high - low);
}
