// Baselines through chosen points.
import { interpolate, nearestIndex } from "../../../shared/numerics/interpolation.js";
import { gaussianWeights, smoothedAt } from "../filters.js";
import { polynomialFitter } from "./polynomial.js";
import { whittaker } from "./whittaker.js";

interface Anchors {
  x: number[];
  y?: number[];
  smooth?: number;
}

/** The anchors in order of x. Those with no y of their own move to the nearest point and take the spectrum's value. */
function place(x: Float64Array, y: Float64Array, anchors: Anchors): [number[], number[]] {
  const { y: given, smooth: sigma = 0 } = anchors;
  const weights = !given && sigma > 0 ? gaussianWeights(sigma, Math.floor(4 * sigma + 0.5)) : Float64Array.of(1);
  const pairs = anchors.x.map((at, i): [number, number] =>
    given ? [at, given[i]] : [x[nearestIndex(x, at)], smoothedAt(y, nearestIndex(x, at), weights)],
  );
  const distinct = [...new Map(pairs)].sort(([a], [b]) => a - b);
  return [distinct.map(([at]) => at), distinct.map(([, value]) => value)];
}

export function linearThrough(x: Float64Array, y: Float64Array, anchors: Anchors): Float64Array {
  return interpolate(...place(x, y, anchors), x);
}

export function polynomialThrough(x: Float64Array, y: Float64Array, anchors: Anchors, degree: number): Float64Array {
  const [knots, values] = place(x, y, anchors);
  const everywhere = new Float64Array(knots.length + x.length);
  everywhere.set(knots);
  everywhere.set(x, knots.length);
  const isAnchor = new Uint8Array(everywhere.length).fill(1, 0, knots.length);
  const fit = polynomialFitter(everywhere, Math.min(degree, knots.length - 1), isAnchor);
  const heights = new Float64Array(everywhere.length);
  heights.set(values);
  return fit(heights).subarray(knots.length);
}

/** The lower convex hull, by Andrew's monotone chain; with `lambda`, a smooth curve through its corners. */
export function rubberBand(x: Float64Array, y: Float64Array, lambda: number | undefined): Float64Array {
  const corners: number[] = [];
  for (let i = 0; i < x.length; i++) {
    while (corners.length >= 2) {
      const [a, b] = [corners[corners.length - 2], corners[corners.length - 1]];
      if ((x[b] - x[a]) * (y[i] - y[a]) > (y[b] - y[a]) * (x[i] - x[a])) break;
      corners.pop();
    }
    corners.push(i);
  }
  if (lambda === undefined)
    return interpolate(
      corners.map((i) => x[i]),
      corners.map((i) => y[i]),
      x,
    );
  const [weights, curve] = [new Float64Array(x.length), new Float64Array(x.length)];
  for (const corner of corners) weights[corner] = 1;
  whittaker(y, weights, lambda, curve, new Float64Array(2 * x.length));
  return curve;
}
