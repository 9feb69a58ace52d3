import { polarMean, quadrantMean } from "../../kernels/graph/computed-loops.js";
import type { Graph, Operand } from "../../kernels/graph/graph.js";
import type { Node } from "../../kernels/graph/node.js";
import type { Names } from "./definition.js";
import { compute } from "./terms.js";

/** The scattering vector along the particle's axes. */
export type ParticleQ = Record<string, Node>;
type Vector = [Node, Node, Node];

/**
 * The mean over all directions. What a particle of diameter D scatters has no spherical harmonic far above q·D, which
 * sets the number of nodes. `width` is the diameter across the c axis, if the shape is not round about it.
 */
export function orientationMean(
  graph: Graph,
  q: Node,
  extent: Node,
  width: Node | undefined,
  body: (at: ParticleQ, depth: number) => Node,
): Node {
  const times = (a: Operand, b: Operand): Node => graph.apply("mul", a, b);
  const [sin, cos] = (["sin", "cos"] as const).map(
    (op) => (angle: Node) => graph.apply(op, graph.apply("angle", angle)),
  );
  return polarMean(graph, 0, times(q, extent), (sine, cosine, depth) => {
    const [qab, qc] = [times(q, sine), times(q, cosine)];
    const around = (azimuth: Node, inner: number): Node =>
      body({ qa: times(qab, cos(azimuth)), qb: times(qab, sin(azimuth)), qab, qc }, inner);
    return width ? quadrantMean(graph, depth, times(qab, width), around) : body({ qab, qc }, depth);
  });
}

/** (qa, qb, qc) = Rᵀ(qx, qy, 0), with R = Rz(phi)·Ry(theta)·Rz(psi)·Rx(δphi)·Ry(δtheta)·Rz(δpsi). */
export function particleQ(graph: Graph, qx: Node, qy: Node, names: Names): ParticleQ {
  const turns: [string, number][] = [
    ["phi", 2],
    ["theta", 1],
    ["psi", 2],
    ["phi_jitter", 0],
    ["theta_jitter", 1],
    ["psi_jitter", 2],
  ];
  const turnedBack = (vector: Vector, [name, axis]: [string, number]): Vector => {
    const angle = names(name) as Node | undefined;
    if (!angle) return vector;
    const [i, j] = [(axis + 1) % 3, (axis + 2) % 3];
    const given = { u: vector[i], v: vector[j], angle: graph.apply("mul", Math.PI / 180, angle) };
    const turned: Vector = [...vector];
    turned[i] = compute(graph, "u * cos(angle) + v * sin(angle)", given);
    turned[j] = compute(graph, "v * cos(angle) - u * sin(angle)", given);
    return turned;
  };
  // The detector's two axes are turned, and not each point.
  const [alongX, alongY] = [
    [1, 0, 0],
    [0, 1, 0],
  ].map((unit) => turns.reduce(turnedBack, unit.map((value) => graph.constant(value)) as Vector));
  const [qa, qb, qc] = alongX.map((a, axis) => compute(graph, "a * qx + b * qy", { a, b: alongY[axis], qx, qy }));
  return { qa, qb, qc, qab: compute(graph, "hypot(qa, qb)", { qa, qb }) };
}
