import { cText } from "../../c-text.js";
import { optionalRoutines, type Routines } from "../library.js";

const WEIGHT_RULES = ["asymmetric", "adaptive", "sample_logistic", "population_logistic"] as const;

/** How a penalised baseline is smoothed and weighted, and when it ends. */
export interface Reweighting {
  rule: (typeof WEIGHT_RULES)[number];
  lambda: number;
  tolerance: number;
  iterations: number;
  /** Of the asymmetric rule. */
  asymmetry?: number;
}

/** How a polynomial is fitted again and again under a spectrum. */
export interface Clipping {
  degree: number;
  allowsForNoise: boolean;
  tolerance: number;
  rounds: number;
}

/** Points added to each array of working memory: enough for its alignment and four of the widest vectors. */
const PADDING = 48;
const FILES = ["padded.h", "whittaker.c", "penalised.c", "windowed.c", "polynomial.c"];
const DECLARATIONS = {
  penalised: "void fitmill_penalised(double *, int, int, double, double, int, double, double *, double *)",
  runningExtreme: "void fitmill_running_extreme(double *, int, int, double, double *, double *)",
  naturalReach: "int fitmill_natural_reach(double *, int, double *)",
  clip: "void fitmill_clip(double *, int, int, double *, int, double *)",
  windowMeans: "void fitmill_window_means(double *, int, double *, int, double *, double *)",
  polynomial: "void fitmill_clipped_polynomial(double *, double *, int, int, int, double, int, double *, double *)",
};

function baselinesSource(): string {
  return cText("cpu/vector.h", "cpu/vector-math.h", ...FILES.map((name) => `cpu/baselines/${name}`));
}

/** Undefined where this machine cannot build or load the library. */
export function loadNativeBaselines(): NativeBaselines | undefined {
  const routines = optionalRoutines(baselinesSource(), DECLARATIONS);
  return routines && new NativeBaselines(routines);
}

/** The inner loops of the baselines. Each does what its namesake in engine/prepare does, to within rounding. */
export class NativeBaselines {
  private memory = new Float64Array(0);

  constructor(private readonly routines: Routines<keyof typeof DECLARATIONS>) {}

  penalised(y: Float64Array, { rule, lambda, tolerance, iterations, asymmetry = 0 }: Reweighting): Float64Array {
    const curve = new Float64Array(y.length);
    const number = WEIGHT_RULES.indexOf(rule);
    this.routines.penalised(y, y.length, number, lambda, tolerance, iterations, asymmetry, curve, this.work(7, y));
    return curve;
  }

  runningExtreme(values: Float64Array, reach: number, sign: 1 | -1): Float64Array {
    const count = values.length;
    const result = new Float64Array(count);
    this.routines.runningExtreme(values, count, Math.min(reach, count), sign, result, this.work(4, values));
    return result;
  }

  naturalReach(y: Float64Array): number {
    return this.routines.naturalReach(y, y.length, this.work(6, y));
  }

  clip(curve: Float64Array, reach: number, filters: readonly [weight: number, fraction: number][][]): void {
    const pairs = Float64Array.from(filters.flat(2));
    this.routines.clip(curve, curve.length, reach, pairs, filters.length, this.work(2, curve));
  }

  windowMeans(values: Float64Array, weights: Float64Array): Float64Array {
    const means = new Float64Array(values.length - weights.length + 1);
    this.routines.windowMeans(values, values.length, weights, weights.length, means, this.work(2, values));
    return means;
  }

  clippedPolynomial(x: Float64Array, y: Float64Array, clipping: Clipping): Float64Array {
    const { degree, allowsForNoise, tolerance, rounds } = clipping;
    const curve = new Float64Array(y.length);
    const work = this.work(degree + 6, y);
    this.routines.polynomial(x, y, y.length, degree, Number(allowsForNoise), tolerance, rounds, curve, work);
    return curve;
  }

  private work(arrays: number, { length }: Float64Array): Float64Array {
    const size = arrays * (length + PADDING);
    if (this.memory.length < size) this.memory = new Float64Array(size);
    return this.memory;
  }
}
