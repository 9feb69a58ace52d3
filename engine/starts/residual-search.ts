import type { PeakShape } from "../../models/peak-parameters.js";
import { withoutSpike } from "../../models/peak-search.js";
import { nearestIndex } from "../../shared/numerics/interpolation.js";
import type { Objective } from "../../solvers/objective.js";
import { evened } from "../problem.js";
import { LEAST_NOISE } from "../residuals.js";

/** A line in the residuals, and how many standard deviations its sum is from zero. */
export interface Bump extends PeakShape {
  score: number;
}

/** The window that best sums a Gaussian line is 1.2 times its width, and the line's mean there is 0.74 of its height. */
const WINDOW_WIDTHS = 1.2;
const WINDOW_MEAN = 0.74;
/** The misfit of a peak is summed in this many parts, over as many widths either side. */
const MISFIT = { parts: 8, widths: 1.3 };

/** Looks for lines in what a fit leaves over. Spikes are left out. */
export class ResidualSearch {
  /** The fraction of the squared residuals that is more than noise. */
  readonly excess: number;
  private readonly x: Float64Array;
  /** Running sums of the residuals: weighted so that their noise is even, and as they are. */
  private readonly evenSums: Float64Array;
  private readonly plainSums: Float64Array;
  private readonly noise: number;

  constructor({ spectra, settings }: Objective, spectrum: number, curve: Float64Array) {
    const y = spectra.run(spectrum, "measured");
    const [model, measured, weight] = evened(settings.loss, curve, y, spectra.run(spectrum, "weight"));
    const even = measured.map((value, i) => (value - model[i]) * weight[i]);
    const count = y.length;
    this.x = spectra.axis(spectrum, 0);
    this.evenSums = new Float64Array(count + 1);
    this.plainSums = new Float64Array(count + 1);
    let [squares, steps, level] = [0, 0, 0];
    for (let i = 1; i < count; i++) steps += Math.abs(even[i] - even[i - 1]);
    // The mean size of a step is 2/√π standard deviations, and a spike adds less to it than to the mean square.
    const noise = steps / (count - 1) / (2 / Math.sqrt(Math.PI));
    for (let i = 0; i < count; i++) {
      const isLarge = Math.abs(even[i]) > 4 * noise;
      const value = isLarge ? withoutSpike(even[i - 1] ?? 0, even[i], even[i + 1] ?? 0) : even[i];
      this.evenSums[i + 1] = this.evenSums[i] + value;
      this.plainSums[i + 1] = this.plainSums[i] + (value === even[i] ? y[i] - curve[i] : 0);
      squares += value * value;
      level += (measured[i] * weight[i]) ** 2;
    }
    this.noise = Math.max(noise, LEAST_NOISE * Math.sqrt(level / count));
    this.excess = Math.max(0, 1 - (count * this.noise ** 2) / squares);
  }

  /** The strongest bump of this sign among those that are allowed. */
  strongest(sign: number, isAllowed: (centre: number, width: number) => boolean = () => true): Bump {
    const { x, evenSums, plainSums } = this;
    let best = { height: 0, centre: NaN, width: NaN, score: 0 };
    for (let length = 3; 2 * length <= x.length; length = Math.ceil(1.4 * length)) {
      const scale = sign / (this.noise * Math.sqrt(length));
      for (let from = 0, stride = Math.ceil(length / 5); from + length <= x.length; from += stride) {
        const score = (evenSums[from + length] - evenSums[from]) * scale;
        if (!(score > best.score)) continue;
        const centre = (x[from + (length >> 1)] + x[from + ((length - 1) >> 1)]) / 2;
        const width = ((x[from + length - 1] - x[from]) * length) / (length - 1) / WINDOW_WIDTHS;
        const height = (plainSums[from + length] - plainSums[from]) / (length * WINDOW_MEAN);
        if (width > 0 && isAllowed(centre, width)) best = { height, centre, width, score };
      }
    }
    return best;
  }

  /** The chi-square of the smooth part of the residuals under a peak. Two lines fitted as one leave ripples there. */
  misfitUnder({ centre, width }: PeakShape): number {
    const edge = (part: number): number =>
      nearestIndex(this.x, centre + MISFIT.widths * width * ((2 * part) / MISFIT.parts - 1));
    let misfit = 0;
    for (let part = 0; part < MISFIT.parts; part++) {
      const [from, to] = [edge(part), edge(part + 1)];
      if (to > from) misfit += (this.evenSums[to] - this.evenSums[from]) ** 2 / (to - from);
    }
    return misfit / this.noise ** 2;
  }
}
