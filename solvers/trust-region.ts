import { triangle } from "../kernels/kernel.js";
import { factor, solveLower, solveUpper } from "../shared/numerics/cholesky.js";
import { copy } from "../shared/numerics/copy.js";
import type { Bounds } from "./fit.js";

/** Added to the diagonal, as a fraction of it, so that a singular JᵀJ still factors. It is some 50 times its roundoff. */
const RIDGE = 1e-14;
/** While JᵀJ still does not factor, the ridge grows by this, so it reaches 1 in seven tries. */
const RIDGE_GROWTH = 100;
/** The Gauss-Newton step is not damped while |Dδ| ≤ 1.1·Δ (Moré's σ = 0.1). */
const UNDAMPED_REACH = 1.1;
/** λ is good enough once ||Dδ| − Δ| ≤ 0.15·Δ. Our choice: a little wider than Moré's σ, as each try is a factorisation. */
const RADIUS_TOLERANCE = 0.15;
/** A λ outside its bracket is replaced by max(0.001·high, √(low·high)) (Moré, section 5). */
const LEAST_DAMPING_FRACTION = 1e-3;
/** Our guard against a search for λ that never ends. Moré reports under two rounds on average. */
const MOST_DAMPING_ROUNDS = 20;

/** A step δ. It begins as the Gauss-Newton step, and may then be shortened to a radius and confined to a box. */
export type Step = Omit<DampedStep, "reset">;

/**
 * Steps δ that lower the linear model |r + Jδ|² within a radius |Dδ| ≤ Δ and a box, by solving (JᵀJ + λD²)δ = −Jᵀr.
 * J. J. Moré, "The Levenberg-Marquardt algorithm: implementation and theory", Lecture Notes in Mathematics 630 (1978).
 */
export class TrustRegion {
  private readonly step: DampedStep;

  constructor(size: number) {
    this.step = new DampedStep(size);
  }

  /**
   * The undamped step, holding the parameters that have no effect or that press on a bound. It uses the memory of the
   * step before it, so nothing is allocated.
   */
  gaussNewton(normal: Float64Array, scale: Float64Array, at: Float64Array, bounds: Bounds): Step {
    this.step.reset(normal, scale, at, bounds);
    return this.step;
  }
}

class DampedStep {
  /** The Gauss-Newton step's cost reduction and |Dδ|, which shortening and confining do not change. */
  attainable = 0;
  fullLength = 0;
  /** The greatest (JᵀJ)ⱼⱼ/Lⱼⱼ²: how much a parameter's variance grows when those before it are free too. */
  inflation = 1;
  readonly delta: Float64Array;
  private readonly moving: Int32Array;
  private movingCount = 0;
  private readonly factored: Float64Array;
  private readonly work: Float64Array;
  private readonly reached: Float64Array;
  private normal: Float64Array = new Float64Array(0);
  private scale: Float64Array = new Float64Array(0);
  private damping = 0;

  constructor(private readonly size: number) {
    this.delta = new Float64Array(size);
    this.moving = new Int32Array(size);
    this.factored = new Float64Array(triangle(size + 1));
    this.work = new Float64Array(size);
    this.reached = new Float64Array(size);
  }

  reset(normal: Float64Array, scale: Float64Array, at: Float64Array, { lower, upper }: Bounds): void {
    this.normal = normal;
    this.scale = scale;
    const gradient = triangle(this.size);
    this.movingCount = 0;
    for (let j = 0; j < this.size; j++) {
      this.delta[j] = 0;
      const slope = normal[gradient + j];
      const presses = (at[j] <= lower[j] && slope >= 0) || (at[j] >= upper[j] && slope <= 0);
      if (!presses && normal[triangle(j) + j] > 0) this.moving[this.movingCount++] = j;
    }
    this.attainable = this.solve(0, false);
    this.fullLength = this.length();
    this.inflation = 1;
    for (let a = 0, diagonal = 0; a < this.movingCount; diagonal += ++a + 1) {
      const j = this.moving[a];
      const inflation = normal[triangle(j) + j] * this.factored[diagonal] * this.factored[diagonal];
      if (inflation > this.inflation) this.inflation = inflation;
    }
  }

  /** Damps the step until it is about as long as `radius`, if it is longer. Returns λ; `guess` is the last one. */
  shorten(radius: number, guess: number): number {
    let length = this.fullLength;
    if (length <= UNDAMPED_REACH * radius) return 0;
    let squares = 0;
    for (let a = 0; a < this.movingCount; a++) {
      const j = this.moving[a];
      const slope = this.normal[triangle(this.size) + j] / this.scale[j];
      squares += slope * slope;
    }
    let low = this.newtonDamping(length, radius) || 0;
    let high = Math.sqrt(squares) / radius;
    let damping = Math.min(high, Math.max(low, guess)) || LEAST_DAMPING_FRACTION * high;
    for (let round = 0; round < MOST_DAMPING_ROUNDS; round++) {
      this.solve(damping, false);
      length = this.length();
      if (Math.abs(length - radius) <= RADIUS_TOLERANCE * radius) break;
      if (length > radius) low = damping;
      else high = damping;
      damping = this.newtonDamping(length, radius);
      if (!(damping > low && damping < high)) damping = Math.max(LEAST_DAMPING_FRACTION * high, Math.sqrt(low * high));
    }
    return this.damping;
  }

  /**
   * Brings the step inside the box: walk towards it until a bound is met, hold that parameter there, and solve again
   * for the others. Each leg lowers the model. Writes the end point to `trial`, and returns whether a bound was met.
   */
  confine(at: Float64Array, { lower, upper }: Bounds, trial: Float64Array): boolean {
    const { delta, reached, moving } = this;
    for (let j = 0; j < this.size; j++) reached[j] = 0;
    copy(at, trial);
    let boundsHit = 0;
    for (; ; boundsHit++) {
      let first = -1;
      let fraction = 1;
      for (let a = 0; a < this.movingCount; a++) {
        const j = moving[a];
        const end = at[j] + delta[j];
        if (!(end < lower[j] || end > upper[j])) continue;
        const room = ((end < lower[j] ? lower[j] : upper[j]) - at[j] - reached[j]) / (delta[j] - reached[j]);
        if (first >= 0 && room >= fraction) continue;
        first = a;
        fraction = Math.min(1, room) || 0;
      }
      if (first < 0) break;
      const held = moving[first];
      trial[held] = at[held] + delta[held] < lower[held] ? lower[held] : upper[held];
      for (let j = 0; j < this.size; j++) reached[j] += fraction * (delta[j] - reached[j]);
      reached[held] = trial[held] - at[held];
      delta.set(reached);
      moving.copyWithin(first, first + 1, this.movingCount--);
      this.solve(this.damping, true);
    }
    for (let a = 0; a < this.movingCount; a++) trial[moving[a]] += delta[moving[a]];
    for (let j = 0; j < this.size; j++) delta[j] = trial[j] - at[j];
    return boundsHit > 0;
  }

  /** |Dδ| */
  length(): number {
    let squares = 0;
    for (let j = 0; j < this.size; j++) {
      const scaled = this.scale[j] * this.delta[j];
      squares += scaled * scaled;
    }
    return Math.sqrt(squares);
  }

  /** δᵀJᵀr, half the rate at which the cost changes along the step. */
  slope(): number {
    const gradient = triangle(this.size);
    let slope = 0;
    for (let j = 0; j < this.size; j++) slope += this.delta[j] * this.normal[gradient + j];
    return slope;
  }

  /** |r|² − |r + Jδ|² */
  predictedReduction(): number {
    const { normal, delta } = this;
    let curvature = 0;
    for (let i = 0, row = 0; i < this.size; row += ++i) {
      let sum = 0;
      for (let j = 0; j < i; j++) sum += normal[row + j] * delta[j];
      curvature += delta[i] * (2 * sum + normal[row + i] * delta[i]);
    }
    return -2 * this.slope() - curvature;
  }

  /** Solves for the moving parameters; if `hasHeld`, given the others' steps. Returns bᵀA⁻¹b of the system Aδ = b. */
  private solve(damping: number, hasHeld: boolean): number {
    const { factored, moving, movingCount, work, delta } = this;
    this.damping = damping;
    if (hasHeld) for (let a = 0; a < movingCount; a++) delta[moving[a]] = 0;
    for (let ridge = RIDGE; !this.factorWith(damping, ridge, hasHeld) && ridge < 1; ) ridge *= RIDGE_GROWTH;
    let reduction = 0;
    for (let a = 0, entry = triangle(movingCount); a < movingCount; a++, entry++) {
      work[a] = -factored[entry];
      reduction += factored[entry] * factored[entry];
    }
    solveUpper(factored, movingCount, work);
    for (let a = 0; a < movingCount; a++) delta[moving[a]] = work[a];
    return reduction;
  }

  /** The gradient goes along as one more row, which solves the lower triangle for it. */
  private factorWith(damping: number, ridge: number, hasHeld: boolean): boolean {
    const { normal, moving, movingCount, factored, scale, size, delta } = this;
    if (movingCount === size) copy(normal, factored);
    else {
      for (let a = 0, entry = 0; a <= movingCount; a++) {
        const row = triangle(a < movingCount ? moving[a] : size);
        for (let b = 0; b <= a && b < movingCount; b++) factored[entry++] = normal[row + moving[b]];
      }
    }
    for (let a = 0, diagonal = 0; a < movingCount; diagonal += ++a + 1) {
      const i = moving[a];
      factored[diagonal] = factored[diagonal] * (1 + ridge) + damping * scale[i] * scale[i];
      for (let j = 0; hasHeld && j < size; j++) {
        factored[triangle(movingCount) + a] += delta[j] * normal[j < i ? triangle(i) + j : triangle(j) + i];
      }
    }
    return factor(factored, movingCount, movingCount + 1);
  }

  /** Newton's step on 1/|Dδ(λ)| = 1/Δ, which is nearly linear in λ and never overshoots from below. */
  private newtonDamping(length: number, radius: number): number {
    const { moving, movingCount, work, scale, delta } = this;
    for (let a = 0; a < movingCount; a++) work[a] = (scale[moving[a]] * scale[moving[a]] * delta[moving[a]]) / length;
    return this.damping + (length - radius) / radius / solveLower(this.factored, movingCount, work);
  }
}
