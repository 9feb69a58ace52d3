// How an ensemble's walker proposes its next place. `places` is as one stored step of a chain.
import { triangle } from "../kernels/kernel.js";
import type { Random } from "../shared/numerics/random.js";
import { addOuterProduct, GaussianShape } from "./gaussian-shape.js";

const STRETCH = 2;

abstract class Move {
  constructor(
    protected readonly places: Float64Array,
    protected readonly width: number,
    protected readonly moving: readonly number[],
  ) {}

  /** Names the walkers that stand still. */
  abstract guideBy(first: number, count: number): void;
  /** Writes a new place, and returns the logarithm of the factor that keeps detailed balance. */
  abstract propose(walker: number, random: Random, parameters: Float64Array): number;
}

/** Along the line through another walker. */
export class StretchMove extends Move {
  private first = 0;
  private count = 0;

  guideBy(first: number, count: number): void {
    this.first = first;
    this.count = count;
  }

  propose(walker: number, random: Random, parameters: Float64Array): number {
    const { places, width, moving } = this;
    const other = (this.first + Math.floor(random.uniform(0, this.count))) * width;
    const root = random.uniform(1, STRETCH);
    const stretch = (root * root) / STRETCH;
    for (let a = 0; a < moving.length; a++) {
      const j = moving[a];
      parameters[j] = places[other + j] + stretch * (places[walker * width + j] - places[other + j]);
    }
    return (moving.length - 1) * Math.log(stretch);
  }
}

/** A Metropolis step with the other walkers' covariance, times the 2.38²/n that is best for a Gaussian. */
export class GaussianMove extends Move {
  private readonly shape = new GaussianShape(this.moving.length);
  private readonly covariance = new Float64Array(triangle(this.moving.length));
  private readonly mean = new Float64Array(this.moving.length);
  private readonly deviates = new Float64Array(this.moving.length);
  private readonly step = new Float64Array(this.moving.length);
  private hasShape = false;

  guideBy(first: number, count: number): void {
    const { places, width, moving, covariance, mean, step } = this;
    mean.fill(0);
    covariance.fill(0);
    for (let at = first * width; at < (first + count) * width; at += width) {
      for (let a = 0; a < moving.length; a++) mean[a] += places[at + moving[a]] / count;
    }
    for (let at = first * width; at < (first + count) * width; at += width) {
      for (let a = 0; a < moving.length; a++) step[a] = places[at + moving[a]] - mean[a];
      addOuterProduct(covariance, step, 2.38 ** 2 / moving.length / (count - 1));
    }
    for (let a = 0; a < moving.length; a++) covariance[triangle(a) + a] *= 1 + 1e-12;
    this.hasShape = this.shape.set(covariance);
  }

  propose(walker: number, random: Random, parameters: Float64Array): number {
    const { places, width, moving, deviates, step } = this;
    for (let a = 0; a < moving.length; a++) deviates[a] = random.normal();
    this.shape.apply(deviates, step);
    for (let a = 0; a < moving.length; a++) parameters[moving[a]] = places[walker * width + moving[a]] + step[a];
    return this.hasShape ? 0 : -Infinity;
  }
}
