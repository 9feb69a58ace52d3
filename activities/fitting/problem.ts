import { PointPicker } from "../../analysis/prepare/points.js";
import { Preparation, type Prepared } from "../../analysis/prepare/preparation.js";
import type { ComposedModel } from "../../models/compose.js";
import { StartingValues } from "../../models/starts.js";
import type { FitRecipe } from "../../shared/recipe.js";
import type { SpectrumBatch } from "../../shared/spectra.js";
import type { Fit } from "../../solvers/fit.js";
import { matchAxes } from "./axes.js";
import { restartAsFitspy } from "./fitspy-starts.js";
import { reasonToSkip } from "./screening.js";

/** A spectrum that is ready for the solver. It lasts until the next is posed. */
export interface Problem {
  prepared: Prepared;
  /** The parameters that are fitted to it. */
  free: number;
  /** The peaks that are held at zero height. */
  absent: string[];
}

export interface Refusal {
  reason: string;
  points: number;
}

/** Turns spectra as they were read into what the solver is given: prepared points, starting values and bounds. */
export class ProblemSetter {
  readonly preparation: Preparation;
  private readonly starts: StartingValues;

  constructor(
    private readonly recipe: FitRecipe,
    private readonly model: ComposedModel,
  ) {
    this.preparation = new Preparation(recipe.prepare);
    this.starts = new StartingValues(model);
  }

  /** A function that poses any row of the batch, and writes its start and bounds to `fit`. */
  forBatch(batch: SpectrumBatch): (row: number, fit: Fit) => Problem | Refusal {
    const { model, recipe } = this;
    const axes = matchAxes(model.axes, batch.axes);
    if (typeof axes === "string") return () => ({ reason: axes, points: 0 });
    const picker = new PointPicker(batch, axes, recipe.prepare.range);
    return (row, fit) => {
      const read = picker.pick(row);
      const prepared = reasonToSkip(read, picker.whole.x.length, model) ?? this.preparation.apply(read);
      if (typeof prepared === "string") return { reason: prepared, points: read.y.length };
      const { y, weight } = prepared.fitted;
      this.starts.write(read.axes[0], prepared.clean, fit);
      const absent = recipe.fit.starts === "fitspy" ? restartAsFitspy(model, prepared, fit) : [];
      const free = absent.length === 0 ? model.freeCount : fit.lower.filter((bound, j) => bound < fit.upper[j]).length;
      // With sigma, as many points as parameters still give errors.
      if (y.length >= Math.max(1, free + (weight ? 0 : 1))) return { prepared, free, absent };
      return { reason: `too short: ${y.length} usable points for ${free} free parameters`, points: y.length };
    };
  }
}
