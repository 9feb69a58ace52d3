import { gaussLegendre } from "../graph/gauss-legendre.js";
import { resolutionOf } from "./resolution.js";

/** Smeared values as sums over the true curve at `q`. Row i's weights, from `starts[i]` on, apply from `firsts[i]` on. */
export interface SmearingMatrix {
  q: Float64Array;
  firsts: Int32Array;
  starts: Int32Array;
  weights: Float64Array;
}

const NODES = 8;
const QUADRATURE_NODES = 12;
/** A panel's width in ln q at level 0. Each level halves it. */
const WIDEST_PANEL = 0.4;
/** Below this fraction of the least q the curve is taken as constant, since a power law has no mean around zero. */
const LOWEST = 0.02;

/**
 * The true curve is taken as a polynomial on each of a run of panels that are even in ln q, and each point's resolution
 * is integrated against those polynomials. So how fine the panels must be depends on the curve alone. `axes` are q, dq,
 * slit length and slit width.
 */
export function smearingMatrix([q, dq, length, width]: readonly Float64Array[], level: number): SmearingMatrix {
  const resolutions = Array.from(q, (at, i) => resolutionOf(Math.abs(at), dq[i], length[i], width[i]));
  const scales = resolutions.map((resolution, i) => Math.abs(q[i]) || (resolution?.breaks.at(-1) ?? Infinity));
  const lowest = LOWEST * scales.reduce((a, b) => Math.min(a, b));
  const step = WIDEST_PANEL / 2 ** level;
  const edge = (panel: number): number => lowest * Math.exp(step * panel);
  const panelOf = (x: number): number => Math.max(0, Math.floor(Math.log(x / lowest) / step));
  const spans = resolutions.map((one) => one && [panelOf(one.breaks[0]), panelOf(one.breaks[one.breaks.length - 1])]);

  const used = new Set<number>();
  for (const span of spans) for (let panel = span?.[0] ?? 0; span && panel <= span[1]; panel++) used.add(panel);
  const panels = [...used].sort((a, b) => a - b);
  const placeOf = new Map(panels.map((panel, place) => [panel, place * NODES]));
  const { nodes } = gaussLegendre(NODES);
  const grid = panels.flatMap((panel) =>
    nodes.map((node) => edge(panel) + ((node + 1) / 2) * (edge(panel + 1) - edge(panel))),
  );
  const firsts = Int32Array.from(spans, (span, i) => (span ? (placeOf.get(span[0]) as number) : grid.push(q[i]) - 1));
  const starts = new Int32Array(q.length + 1);
  spans.forEach((span, i) => {
    starts[i + 1] = starts[i] + (span ? (span[1] - span[0] + 1) * NODES : 1);
  });

  const weights = new Float64Array(starts[q.length]);
  const rule = gaussLegendre(QUADRATURE_NODES);
  const distribute = interpolator(nodes);
  resolutions.forEach((resolution, i) => {
    const row = weights.subarray(starts[i], starts[i + 1]);
    const span = spans[i];
    if (!resolution || !span) {
      row.fill(1);
      return;
    }
    const { breaks, density } = resolution;
    for (let piece = 1; piece < breaks.length; piece++) {
      const origin = breaks[piece - 1];
      for (let panel = panelOf(origin); panel <= panelOf(breaks[piece]); panel++) {
        const [left, right] = [edge(panel), edge(panel + 1)];
        // x = origin + s² takes the square root out of the density.
        const from = panel === 0 ? 0 : Math.sqrt(Math.max(0, left - origin));
        const to = Math.sqrt(Math.max(0, Math.min(right, breaks[piece]) - origin));
        for (let k = 0; k < QUADRATURE_NODES; k++) {
          const s = from + ((rule.nodes[k] + 1) / 2) * (to - from);
          const x = origin + s * s;
          const weight = rule.weights[k] * (to - from) * s * density(x);
          if (weight > 0 && weight < Infinity)
            distribute(Math.max(-1, (2 * (x - left)) / (right - left) - 1), weight, row, (panel - span[0]) * NODES);
        }
      }
    }
    const total = row.reduce((sum, weight) => sum + weight, 0);
    for (let k = 0; k < row.length; k++) row[k] /= total;
  });
  return { q: Float64Array.from(grid), firsts, starts, weights };
}

/** A function that distributes a weight at `t` among the nodes, as Lagrange's polynomials do. */
function interpolator(nodes: readonly number[]): (t: number, weight: number, row: Float64Array, at: number) => void {
  const scales = Float64Array.from(
    nodes,
    (node, j) => 1 / nodes.reduce((product, other, k) => (k === j ? product : product * (node - other)), 1),
  );
  const before = new Float64Array(nodes.length);
  return (t, weight, row, at) => {
    for (let j = 0, product = weight; j < before.length; product *= t - nodes[j++]) before[j] = product;
    for (let j = before.length - 1, product = 1; j >= 0; product *= t - nodes[j--])
      row[at + j] += scales[j] * before[j] * product;
  };
}
