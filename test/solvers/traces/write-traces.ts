// Rewrites traces.json. Run it only when the solver's steps are meant to change:
//   npx vite-node test/solvers/traces/write-traces.ts && npx biome format --write test/solvers/traces
import { writeFileSync } from "node:fs";
import { seededRandom } from "../../../shared/numerics/random.js";
import { kernelEvaluator, TRACES_FILE, type TracedProblem, traceDescent } from "./trace.js";

type Curve = { formula: string; truth: (x: number) => number };
type Options = Partial<Pick<TracedProblem, "metric" | "tolerance" | "maxIterations">> & { noise?: number };

const LINE: Curve = { formula: "a * x + b", truth: (x) => 2 * x + 1 };
const DECAY: Curve = { formula: "a * exp(-k * x)", truth: (x) => 10 * Math.exp(-0.4 * x) };
const PEAK: Curve = { formula: "h / (1 + ((x - c) / w) ** 2) + b", truth: (x) => 8 / (1 + ((x - 5) / 1.2) ** 2) + 1 };

function problem(
  name: string,
  { formula, truth }: Curve,
  starts: Record<string, number | TracedProblem["parameters"][string]>,
  { noise = 0.1, ...settings }: Options = {},
): TracedProblem {
  const random = seededRandom(1);
  const x = Array.from({ length: 21 }, (_, i) => i / 2);
  const y = x.map((at) => truth(at) + noise * random.normal());
  const parameters = Object.fromEntries(
    Object.entries(starts).map(([key, start]) => [key, typeof start === "number" ? { value: start } : start]),
  );
  return { name, formula, parameters, x, y, metric: "columns", tolerance: 1e-4, maxIterations: 200, ...settings };
}

const PROBLEMS = [
  problem("plain: a line", LINE, { a: 0, b: 0 }),
  problem("plain: a peak from near", PEAK, { h: 7, c: 4.8, w: 1, b: 0.5 }),
  problem("plain: a peak from far", PEAK, { h: 1, c: 8, w: 0.5, b: 0 }),
  problem("plain: a peak in strong noise", PEAK, { h: 3, c: 3, w: 3, b: 0 }, { noise: 3 }),
  problem("plain: a decay from far", DECAY, { a: 1, k: 4 }),
  problem("plain: the relative metric", PEAK, { h: 1, c: 7, w: 0.5, b: 0 }, { metric: "relative" }),
  problem("plain: no noise", DECAY, { a: 5, k: 1 }, { noise: 0 }),
  problem("plain: a tolerance below rounding", DECAY, { a: 5, k: 1 }, { tolerance: 1e-18 }),
  problem("plain: too few iterations", DECAY, { a: 100, k: -1 }, { maxIterations: 3 }),
  problem("plain: not finite at the start", { ...LINE, formula: "log(x - a)" }, { a: 2 }),
  problem("plain: not finite at a trial", { formula: "log(x + a)", truth: (x) => Math.log(x + 0.01) }, { a: 5 }),
  problem("plain: a kink", { formula: "abs(a) * x + b", truth: (x) => -x }, { a: 1, b: 0 }),
  problem("bounded: ends on an upper bound", LINE, { a: { value: 1, max: 1.5 }, b: 0 }),
  problem("bounded: starts on a bound", DECAY, { a: 5, k: { value: 0, min: 0 } }),
  problem("bounded: ends on two bounds", PEAK, {
    h: { value: 2, max: 6 },
    c: 4,
    w: { value: 3, min: 2 },
    b: { value: 0, min: -5, max: 5 },
  }),
  problem("bounded: nears a bound and turns back", PEAK, {
    h: { value: 5, min: 0 },
    c: { value: 7.5, min: 0, max: 10 },
    w: { value: 0.6, min: 0.1 },
    b: { value: 4, min: 0 },
  }),
  problem("singular: a product", { ...LINE, formula: "a * b * x + c" }, { a: 0.01, b: 3, c: 0 }),
  problem("singular: a sum", { ...DECAY, formula: "(a + b) * exp(-k * x)" }, { a: 1, b: 2, k: 1 }),
  problem("singular: zero columns at the start", PEAK, { h: 0, c: 4.5, w: 1, b: 0 }),
  problem(
    "singular: a height that ends at zero",
    { ...PEAK, truth: (x) => 10 - PEAK.truth(x) },
    {
      h: { value: 2, min: 0 },
      c: { value: 5, min: 4, max: 6 },
      w: { value: 1, min: 0.5, max: 2 },
      b: 5,
    },
  ),
];

const records = PROBLEMS.map((each) => ({ problem: each, trace: traceDescent(each, kernelEvaluator(each)) }));
writeFileSync(TRACES_FILE, `${JSON.stringify(records)}\n`);
