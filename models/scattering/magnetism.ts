import type { Graph } from "../../kernels/graph/graph.js";
import type { Node } from "../../kernels/graph/node.js";
import { ANY, type Names, parameter, type ScatteringParameter } from "./definition.js";
import { compute, overriding } from "./terms.js";

export const SPIN_PARAMETERS: readonly ScatteringParameter[] = [
  parameter("up_frac_i", "", 0, [0, 1], "share of spin up in the incident beam"),
  parameter("up_frac_f", "", 0, [0, 1], "share of spin up that the analyser passes"),
  parameter("up_theta", "°", 90, [0, 360], "of the polarisation from the beam"),
  parameter("up_phi", "°", 0, [0, 180], "of the polarisation about the beam"),
];

export function momentParameters(sld: string): ScatteringParameter[] {
  return [
    parameter(`${sld}_M0`, "1e-6/Å²", 0, ANY, "magnetic scattering length density"),
    parameter(`${sld}_mtheta`, "°", 0, [-180, 180], "of the moment from the beam"),
    parameter(`${sld}_mphi`, "°", 0, [-180, 180], "of the moment about the beam"),
  ];
}

const DIRECTION = ["sin(radians(t)) * cos(radians(f))", "sin(radians(t)) * sin(radians(f))", "cos(radians(t))"];

/** The four spin channels' sum. `squared` gives F² with other values for the `slds` that have a moment. */
export function spinSum(
  graph: Graph,
  slds: { all: string[]; magnetic: string[] },
  names: Names,
  [qx, qy]: Node[],
  squared: (names: Names) => Node,
): Node {
  const value = (name: string): Node => names(name) as Node;
  const direction = (t: Node | number, f: Node): Node[] =>
    DIRECTION.map((formula) => compute(graph, formula, { t, f }));
  const dot = (a: Node[], b: Node[]): Node =>
    a.reduce((sum, part, i) => graph.apply("add", sum, graph.apply("mul", part, b[i])), graph.constant(0));
  const unitQ = [qx, qy].map((part) =>
    compute(graph, "where(hypot(qx, qy) > 0, part / hypot(qx, qy), 0)", { qx, qy, part }),
  );
  const [tilt, turn] = [value("up_theta"), value("up_phi")];
  // The polarisation and two directions across it.
  const axes = [
    direction(tilt, turn),
    direction(90, graph.apply("add", 90, turn)),
    direction(graph.apply("sub", tilt, 90), turn),
  ];
  /** The part of a moment across q, along an axis. */
  const seen = (sld: string, axis: Node[]): Node => {
    if (!slds.magnetic.includes(sld)) return graph.constant(0);
    const moment = direction(value(`${sld}_mtheta`), value(`${sld}_mphi`));
    const parts = { m: value(`${sld}_M0`), along: dot(moment, axis), mq: dot(unitQ, moment), aq: dot(unitQ, axis) };
    return compute(graph, "m * (along - mq * aq)", parts);
  };
  const channel = (formula: string, axis: Node[]): Node =>
    squared(
      overriding(
        names,
        Object.fromEntries(
          slds.all.map((sld) => [sld, compute(graph, formula, { rho: value(sld), m: seen(sld, axis) })]),
        ),
      ),
    );
  const moments = slds.magnetic.map((sld) => value(`${sld}_M0`));
  const formula = `total = (1 - i) * (1 - f) * down + i * f * up + (i * (1 - f) + (1 - i) * f) * (flip1 + flip2)
where(moment == 0, down, total / max(f, 1 - f))`;
  return compute(graph, formula, {
    i: value("up_frac_i"),
    f: value("up_frac_f"),
    moment: dot(moments, moments),
    down: channel("rho - m", axes[0]),
    up: channel("rho + m", axes[0]),
    flip1: channel("m", axes[1]),
    flip2: channel("m", axes[2]),
  });
}
