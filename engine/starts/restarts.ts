import type { ComposedModel } from "../../models/compose.js";
import { findSummits } from "../../models/summits.js";
import { seededRandom } from "../../shared/numerics/random.js";
import { type Fit, hasConverged } from "../../solvers/fit.js";
import { noiseDeviation } from "../prepare/noise.js";
import type { Prepared } from "../prepare/preparation.js";

/** Where to start a spectrum again: at given values of the free parameters, at its own summits, or at random. */
export type Restart = number[][] | "summits" | "scattered";

const SUMMITS = 3;
const PEAKS_MOVED = 3;
const SCATTERED = 8;
/** Costs this close are one minimum, and the earlier start is preferred. */
const SAME_COST = 1e-6;

/** Fits one spectrum from several starts, of which the best converged is kept. */
export class Restarts {
  private readonly centres: number[];

  constructor(
    private readonly model: ComposedModel,
    private readonly seed: number,
  ) {
    this.centres = [...Array(model.freeCount).keys()].filter((j) => model.parameters[j].feature === "centre");
  }

  /** Copies of `fit`, each with another start. */
  attempts(fit: Fit, prepared: Prepared, restart: Restart): Fit[] {
    const starts =
      restart === "summits"
        ? this.atSummits(fit, prepared)
        : restart === "scattered"
          ? this.scattered(fit, prepared)
          : restart;
    return starts.map((start) => {
      const attempt = fit.again();
      for (let j = 0; j < fit.lower.length; j++) {
        if (Number.isFinite(start[j])) attempt.start[j] = Math.min(fit.upper[j], Math.max(fit.lower[j], start[j]));
      }
      return attempt;
    });
  }

  /** Gives `fit` the outcome of the best attempt. One whose peaks changed places would swap their names, so is no use. */
  keepBest(fit: Fit, attempts: readonly Fit[]): void {
    fit.cost = NaN;
    fit.termination = "not_finite";
    for (const attempt of attempts) {
      if (!hasConverged(attempt) || !this.keepsOrder(attempt.start, attempt.parameters)) continue;
      if (attempt.cost >= fit.cost - SAME_COST * Math.abs(fit.cost)) continue;
      fit.adopt(attempt);
      fit.iterations = attempt.iterations;
    }
  }

  private keepsOrder(before: ArrayLike<number>, after: ArrayLike<number>): boolean {
    return this.centres.every((a) => this.centres.every((b) => !(before[a] < before[b] && after[a] > after[b])));
  }

  /** All peaks shifted together, and each alone, so that one of them stands on one of the spectrum's summits. */
  private atSummits({ start, lower, upper }: Fit, { read, clean }: Prepared): number[][] {
    const [x] = read.axes;
    const starts: number[][] = [];
    const noise = noiseDeviation(clean);
    const summits = [1, -1].flatMap((sign) => findSummits(clean, sign, 4 * noise).slice(0, sign > 0 ? SUMMITS : 1));
    for (const { index } of summits) {
      const nearest = this.centres.toSorted((a, b) => Math.abs(start[a] - x[index]) - Math.abs(start[b] - x[index]));
      for (const moved of nearest.slice(0, PEAKS_MOVED)) {
        if (x[index] < lower[moved] || x[index] > upper[moved]) continue;
        const shift = x[index] - start[moved];
        starts.push(Array.from(start, (value, j) => (this.centres.includes(j) ? value + shift : value)));
        const alone = [...start].with(moved, x[index]);
        if (this.centres.length > 1 && this.keepsOrder(start, alone)) starts.push(alone);
      }
    }
    return starts;
  }

  private scattered({ start, lower, upper }: Fit, { read }: Prepared): number[][] {
    const [x] = read.axes;
    const random = seededRandom(this.seed);
    const byPlace = this.centres.toSorted((a, b) => start[a] - start[b]);
    return Array.from({ length: SCATTERED }, () => {
      const values = Array.from(lower, (_, j) => {
        const { feature, unstated } = this.model.parameters[j];
        if (feature === "centre") return random.uniform(Math.max(lower[j], x[0]), Math.min(upper[j], x[x.length - 1]));
        const isBoxed = !unstated?.min && !unstated?.max && Number.isFinite(upper[j] - lower[j]);
        return isBoxed ? random.uniform(lower[j], upper[j]) : start[j] * Math.exp(0.7 * random.normal());
      });
      const places = byPlace.map((j) => values[j]).sort((a, b) => a - b);
      byPlace.forEach((j, rank) => {
        values[j] = places[rank];
      });
      return values;
    });
  }
}
