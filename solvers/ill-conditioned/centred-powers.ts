// Far from zero, 1, x and x² differ only in digits that doubles do not have. Their coefficients are therefore fitted as
// those of powers of x − centre. They are known by their slopes, so a typed polynomial is served like a built-in one.
import { addTimes } from "../../shared/numerics/gram-schmidt.js";
import type { Curve, HostProblem } from "./host-problem.js";

/** Two ways of computing one number agree to this fraction. */
const SAME = 1e-13;

/** A problem in other parameters. Both maps are linear, so they serve for directions too. */
export interface Centred {
  problem: HostProblem;
  /** The parameters that stand for something else. */
  coefficients: number[];
  toCentred(parameters: Float64Array): Float64Array;
  toOwn(parameters: Float64Array): Float64Array;
}

interface Polynomial {
  /** From the constant upwards. */
  coefficients: number[];
  centre: number;
  /** Of x − centre, and zero at the points of other data sets. */
  powers: Float64Array[];
}

export function uncentred(problem: HostProblem): Centred {
  return { problem, coefficients: [], toCentred: (own) => own.slice(), toOwn: (own) => own.slice() };
}

/** Only a polynomial's highest coefficient stays what it was, so only that keeps its bounds. `curve` is at `parameters`. */
export function centrePowers(problem: HostProblem, parameters: Float64Array, curve: Curve): Centred {
  const polynomials = findPolynomials(problem, curve);
  const coefficients = polynomials.flatMap((each) => each.coefficients);
  const without = (all: Float64Array): Float64Array => all.map((value, j) => (coefficients.includes(j) ? 0 : value));
  // A term that is merely added changes no slope.
  const isAdded = ({ slopes }: Curve): boolean => slopes.every((slope, j) => areSame(slope, curve.slopes[j]));
  const others = parameters.map((value, j) => (coefficients.includes(j) ? Number(value === 0) : value));
  if (polynomials.length === 0 || !isAdded(problem.curveAt(others))) return uncentred(problem);

  const [lower, upper] = [problem.lower.slice(), problem.upper.slice()];
  for (const j of polynomials.flatMap((each) => each.coefficients.slice(0, -1)))
    [lower[j], upper[j]] = [-Infinity, Infinity];
  const curveAt = (centred: Float64Array, stretch = 1): Curve => {
    const { model, slopes } = problem.curveAt(without(centred), stretch);
    for (const { coefficients, centre, powers } of polynomials) {
      coefficients.forEach((j, k) => {
        slopes[j] = stretch === 1 ? powers[k] : powerOf(powers[0], problem.x, k, centre, stretch);
        addTimes(centred[j], slopes[j], model);
      });
    }
    return { model, slopes };
  };
  return {
    problem: { ...problem, lower, upper, curveAt },
    coefficients,
    toCentred: (own) => shifted(polynomials, own, 1),
    toOwn: (centred) => shifted(polynomials, centred, -1),
  };
}

/** Of the polynomials in x whose coefficients are free; 0 if there is none. */
export function highestDegree(problem: HostProblem, curve: Curve): number {
  return Math.max(0, ...findPolynomials(problem, curve).map(({ coefficients }) => coefficients.length - 1));
}

function findPolynomials({ x, lower, upper }: HostProblem, { slopes }: Curve): Polynomial[] {
  const unused = new Set([...lower.keys()].filter((j) => lower[j] < upper[j]));
  const polynomials: Polynomial[] = [];
  for (const constant of unused) {
    const ones = slopes[constant];
    if (!ones.every((value, i) => value === 0 || (value === 1 && i < x.length)) || !ones.includes(1)) continue;
    const coefficients = [constant];
    for (;;) {
      const power = powerOf(ones, x, coefficients.length);
      const next = [...unused].find((j) => !coefficients.includes(j) && areSame(slopes[j], power));
      if (next === undefined) break;
      coefficients.push(next);
    }
    if (coefficients.length === 1) continue;
    for (const j of coefficients) unused.delete(j);
    const centre = (x[ones.indexOf(1)] + x[ones.lastIndexOf(1)]) / 2;
    polynomials.push({ coefficients, centre, powers: coefficients.map((_, k) => powerOf(ones, x, k, centre)) });
  }
  return polynomials;
}

function powerOf(ones: Float64Array, x: Float64Array, power: number, centre = 0, stretch = 1): Float64Array {
  return ones.map((one, i) => one && (stretch * x[i] - centre) ** power);
}

function areSame(a: Float64Array, b: Float64Array): boolean {
  return a.every((value, i) => Math.abs(value - b[i]) <= SAME * Math.abs(value));
}

/** Taylor's shift by sign·centre, as repeated synthetic division. */
function shifted(polynomials: readonly Polynomial[], parameters: Float64Array, sign: number): Float64Array {
  const result = parameters.slice();
  for (const { coefficients, centre } of polynomials) {
    for (let done = 0; done < coefficients.length; done++) {
      for (let k = coefficients.length - 2; k >= done; k--)
        result[coefficients[k]] += sign * centre * result[coefficients[k + 1]];
    }
  }
  return result;
}
