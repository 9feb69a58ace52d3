// Each loss is the sum of squares of a signed root, so every least-squares routine serves it unchanged.
import { lowerFormula } from "../kernels/formula/lower.js";
import { Graph } from "../kernels/graph/graph.js";
import type { Node } from "../kernels/graph/node.js";
import { compileQuantities } from "../kernels/js/quantities.js";
import type { KernelModel, Loss, PointMeasures } from "../kernels/kernel.js";
import type { PackedSpectra } from "../kernels/packed-spectra.js";
import type { FitSettings } from "../shared/recipe/fit-schema.js";

type LossChoice = Pick<FitSettings, "loss" | "loss_scale">;

/** The corner width at which `log_error` is exact to rounding. Its square is still a single-precision number. */
export const SHARP_CORNER = 1e-15;

/**
 * Beside the measured value, a kernel gives its loss one number per point, w, from the run that it calls `weight`.
 * `log_error` weighs all points alike, and takes the width of each point's corner there. This is the view to set them.
 */
export function cornerWidths(spectra: PackedSpectra, spectrum: number): Float64Array {
  return spectra.run(spectrum, "weight");
}

/** In the model m, the measured y and the loss's own number w. */
const ROOTS = {
  // The deviance 2(m − y + y·ln(y/m)) is g·(m − y)²/y, where g → 1 as m → y. w is the counts in one unit of y.
  // A negative w puts the model in the place of the data, and JᵀJ is then the expected (Fisher) information.
  poisson: {
    terms: `
      n = where(w < 0, m, y)
      t = m / n
      u = t - 1
      series = 1 - u * (2/3 - u * (2/4 - u * (2/5 - u * (2/6 - u * (2/7 - u * (2/8 - u * (2/9)))))))
      g = where(abs(u) < 0.01, series, 2 * (u - log(t)) / (u * u))
      k = sqrt(abs(w) * where(n == 0, 2 * m, g / n))`,
    residual: "where(w < 0, 0, where(y == 0, k, (m - y) * k))",
    slope: "where(k == 0, 0, abs(w) / where(n == 0, k, m * k))",
  },
  // 2·scale²·(s − 1), written so that nothing cancels.
  soft_l1: {
    terms: `
      r = w * (m - y)
      s = sqrt(1 + (r / scale) ** 2)
      k = sqrt(2 / (1 + s))`,
    residual: "r * k",
    slope: "w / (s * k)",
  },
  // √(d² + w²) − w, which is |d| with its corner rounded over a width w.
  log_error: {
    terms: `
      d = log(m / y) * (1 / log(10))
      s = sqrt(d * d + w * w)
      k = sqrt(s + w)`,
    residual: "d / k",
    slope: "k / (2 * log(10) * s * m)",
  },
};

/** As in solvers/assessment.ts, and Anscombe's transform for counts. The kernels of `log_error` know no sigma. */
const MEASURES: Partial<Record<LossChoice["loss"], Record<keyof PointMeasures, string>>> = {
  poisson: {
    chi2: "where(m > 0, (m - y) ** 2 * w / m, 0)",
    model: "sqrt(w * m + 3/8)",
    residual: "sqrt(w * y + 3/8) - sqrt(w * m + 3/8)",
  },
  log_error: { chi2: "(m - y) ** 2", model: "log(m)", residual: "log(y) - log(m)" },
};

function lowerMeasures(formulas: Record<keyof PointMeasures, string>): Loss["measures"] {
  return (graph, m, y, w) => {
    const known: Record<string, Node> = { m, y, w };
    const surroundings = { resolve: (name: string) => known[name], names: Object.keys(known), advice: "" };
    const node = (formula: string): Node => lowerFormula(graph, `where(w == 0, 0, ${formula})`, surroundings);
    return { chi2: node(formulas.chi2), model: node(formulas.model), residual: node(formulas.residual) };
  };
}

/** The Poisson loss's squared slope at a perfect fit is |w|/y, so a point's signal is its counts. */
function countsAt(graph: Graph, y: Node, w: Node): Node {
  return graph.apply("mul", graph.apply("abs", w), y);
}

/** Undefined for chi-square, which kernels compute unasked. */
export function lossOf({ loss, loss_scale: scale = 1 }: LossChoice): Loss | undefined {
  if (loss === "chi2") return undefined;
  const { terms, residual, slope } = ROOTS[loss];
  const lower: Loss["lower"] = (graph, m, y, w) => {
    const known: Record<string, Node> = { m, y, w, scale: graph.constant(scale) };
    const surroundings = { resolve: (name: string) => known[name], names: Object.keys(known), advice: "" };
    const node = (result: string): Node =>
      lowerFormula(graph, `${terms.replace(/^ +/gm, "")}\nwhere(w == 0, 0, ${result})`, surroundings);
    return [node(residual), node(slope)];
  };
  const graph = new Graph();
  const [m, y, w] = [0, 1, 2].map((position) => graph.leaf("parameter", position));
  const program = compileQuantities(graph, lower(graph, m, y, w), 0);
  const inputs = new Float64Array(3);
  return {
    lower,
    hasCorners: loss === "log_error",
    measures: MEASURES[loss] && lowerMeasures(MEASURES[loss]),
    signal: loss === "poisson" ? countsAt : undefined,
    at(model, measured, weight) {
      inputs[0] = model;
      inputs[1] = measured;
      inputs[2] = weight;
      return program.evaluate(inputs);
    },
  };
}

/** The model whose kernels give this loss as their cost. Their curve is still the model's own. */
export function withLoss<Model extends KernelModel>(model: Model, choice: LossChoice): Model {
  return { ...model, loss: lossOf(choice) };
}

/** Σ(slope·y)² for a perfect fit, which sets the size of the residuals' rounding errors. */
export function signalOf({ loss }: KernelModel, spectra: PackedSpectra, spectrum: number): number {
  if (!loss) return spectra.signal(spectrum);
  const measured = spectra.run(spectrum, "measured");
  const weight = spectra.run(spectrum, "weight");
  let squares = 0;
  for (let i = 0; i < measured.length; i++)
    squares += (loss.at(measured[i], measured[i], weight[i])[1] * measured[i]) ** 2;
  return squares;
}
