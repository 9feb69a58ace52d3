import { triangle } from "../kernels/kernel.js";
import { factor, solveLower, solveUpper } from "../shared/numerics/cholesky.js";
import { copy } from "../shared/numerics/copy.js";
import type { Bounds } from "./fit.js";

/** Added to the diagonal, as a fraction of it, so that a singular JᵀJ still factors. */
const RIDGE = 1e-14;

/**
 * Steps δ that lower the linear model |r + Jδ|² within a radius |Dδ| ≤ Δ and a box, by solving (JᵀJ + λD²)δ = −Jᵀr.
 * Moré, "The Levenberg-Marquardt algorithm: implementation and theory" (1978). Call the methods in order.
 */
export class TrustRegion {
  readonly step: Float64Array;
  private readonly moving: Int32Array;
  private movingCount = 0;
  private readonly factored: Float64Array;
  private readonly work: Float64Array;
  private readonly reached: Float64Array;
  private normal: Float64Array = new Float64Array(0);
  private scale: Float64Array = new Float64Array(0);
  private damping = 0;

  constructor(private readonly size: number) {
    this.step = new Float64Array(size);
    this.moving = new Int32Array(size);
    this.factored = new Float64Array(triangle(size + 1));
    this.work = new Float64Array(size);
    this.reached = new Float64Array(size);
  }

  /** The undamped step, holding the parameters that have no effect or that press on a bound. Returns the cost reduction. */
  gaussNewton(normal: Float64Array, scale: Float64Array, at: Float64Array, { lower, upper }: Bounds): number {
    this.normal = normal;
    this.scale = scale;
    const gradient = triangle(this.size);
    this.movingCount = 0;
    for (let j = 0; j < this.size; j++) {
      this.step[j] = 0;
      const slope = normal[gradient + j];
      const presses = (at[j] <= lower[j] && slope >= 0) || (at[j] >= upper[j] && slope <= 0);
      if (!presses && normal[triangle(j) + j] > 0) this.moving[this.movingCount++] = j;
    }
    return this.solve(0, false);
  }

  /** Damps the step until it is about as long as `radius`, if it is longer. Returns λ; `guess` is the last one. */
  shorten(radius: number, guess: number): number {
    let length = this.length();
    if (length <= 1.1 * radius) return 0;
    let squares = 0;
    for (let a = 0; a < this.movingCount; a++) {
      const j = this.moving[a];
      const slope = this.normal[triangle(this.size) + j] / this.scale[j];
      squares += slope * slope;
    }
    let low = this.newtonDamping(length, radius) || 0;
    let high = Math.sqrt(squares) / radius;
    let damping = Math.min(high, Math.max(low, guess)) || 1e-3 * high;
    for (let round = 0; round < 20; round++) {
      this.solve(damping, false);
      length = this.length();
      if (Math.abs(length - radius) <= 0.15 * radius) break;
      if (length > radius) low = damping;
      else high = damping;
      damping = this.newtonDamping(length, radius);
      if (!(damping > low && damping < high)) damping = Math.max(1e-3 * high, Math.sqrt(low * high));
    }
    return this.damping;
  }

  /**
   * Brings the step inside the box: walk towards it until a bound is met, hold that parameter there, and solve again
   * for the others. Each leg lowers the model. Writes the end point to `trial`, and returns whether a bound was met.
   */
  confine(at: Float64Array, { lower, upper }: Bounds, trial: Float64Array): boolean {
    const { step, reached, moving } = this;
    for (let j = 0; j < this.size; j++) reached[j] = 0;
    copy(at, trial);
    let boundsHit = 0;
    for (; ; boundsHit++) {
      let first = -1;
      let fraction = 1;
      for (let a = 0; a < this.movingCount; a++) {
        const j = moving[a];
        const end = at[j] + step[j];
        if (!(end < lower[j] || end > upper[j])) continue;
        const room = ((end < lower[j] ? lower[j] : upper[j]) - at[j] - reached[j]) / (step[j] - reached[j]);
        if (first >= 0 && room >= fraction) continue;
        first = a;
        fraction = Math.min(1, room) || 0;
      }
      if (first < 0) break;
      const held = moving[first];
      trial[held] = at[held] + step[held] < lower[held] ? lower[held] : upper[held];
      for (let j = 0; j < this.size; j++) reached[j] += fraction * (step[j] - reached[j]);
      reached[held] = trial[held] - at[held];
      step.set(reached);
      moving.copyWithin(first, first + 1, this.movingCount--);
      this.solve(this.damping, true);
    }
    for (let a = 0; a < this.movingCount; a++) trial[moving[a]] += step[moving[a]];
    for (let j = 0; j < this.size; j++) step[j] = trial[j] - at[j];
    return boundsHit > 0;
  }

  /** |Dδ| */
  length(): number {
    let squares = 0;
    for (let j = 0; j < this.size; j++) {
      const scaled = this.scale[j] * this.step[j];
      squares += scaled * scaled;
    }
    return Math.sqrt(squares);
  }

  /** δᵀJᵀr, half the rate at which the cost changes along the step. */
  slope(): number {
    const gradient = triangle(this.size);
    let slope = 0;
    for (let j = 0; j < this.size; j++) slope += this.step[j] * this.normal[gradient + j];
    return slope;
  }

  /** |r|² − |r + Jδ|² */
  predictedReduction(): number {
    const { normal, step } = this;
    let curvature = 0;
    for (let i = 0, row = 0; i < this.size; row += ++i) {
      let sum = 0;
      for (let j = 0; j < i; j++) sum += normal[row + j] * step[j];
      curvature += step[i] * (2 * sum + normal[row + i] * step[i]);
    }
    return -2 * this.slope() - curvature;
  }

  /** Solves for the moving parameters; if `hasHeld`, given the others' steps. Returns bᵀA⁻¹b of the system Aδ = b. */
  private solve(damping: number, hasHeld: boolean): number {
    const { factored, moving, movingCount, work, step } = this;
    this.damping = damping;
    if (hasHeld) for (let a = 0; a < movingCount; a++) step[moving[a]] = 0;
    for (let ridge = RIDGE; !this.factorWith(damping, ridge, hasHeld) && ridge < 1; ) ridge *= 100;
    let reduction = 0;
    for (let a = 0, entry = triangle(movingCount); a < movingCount; a++, entry++) {
      work[a] = -factored[entry];
      reduction += factored[entry] * factored[entry];
    }
    solveUpper(factored, movingCount, work);
    for (let a = 0; a < movingCount; a++) step[moving[a]] = work[a];
    return reduction;
  }

  /** The gradient goes along as one more row, which solves the lower triangle for it. */
  private factorWith(damping: number, ridge: number, hasHeld: boolean): boolean {
    const { normal, moving, movingCount, factored, scale, size, step } = this;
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
        factored[triangle(movingCount) + a] += step[j] * normal[j < i ? triangle(i) + j : triangle(j) + i];
      }
    }
    return factor(factored, movingCount, movingCount + 1);
  }

  /** Newton's step on 1/|Dδ(λ)| = 1/Δ, which is nearly linear in λ and never overshoots from below. */
  private newtonDamping(length: number, radius: number): number {
    const { moving, movingCount, work, scale, step } = this;
    for (let a = 0; a < movingCount; a++) work[a] = (scale[moving[a]] * scale[moving[a]] * step[moving[a]]) / length;
    return this.damping + (length - radius) / radius / solveLower(this.factored, movingCount, work);
  }
}
