import type { FitRecipe } from "../../shared/recipe/recipe.js";
import { datasetsOf } from "../../shared/recipe/recipe-datasets.js";
import type { SpectrumBatch } from "../../shared/spectra.js";
import { CurveDrawer, type FittedCurves } from "../fitted-curves.js";
import { memberBatch } from "./group-batch.js";

export interface Drawing {
  /** None in a recipe without data sets. */
  dataset?: string;
  /** None for a spectrum that was skipped. */
  curves?: FittedCurves;
  asRead(): FittedCurves;
}

/** Draws a result row: its spectrum, or each member of its group. */
export class GroupDrawer {
  private readonly drawers: { dataset?: string; drawer: CurveDrawer }[];

  constructor(recipe: FitRecipe) {
    this.drawers = recipe.datasets
      ? datasetsOf(recipe).map(({ name, prepare, components }) => ({
          dataset: name,
          drawer: new CurveDrawer({ ...recipe, prepare }, components),
        }))
      : [{ drawer: new CurveDrawer(recipe) }];
  }

  forBatch(batch: SpectrumBatch): (row: number, resultOf: (column: string) => number) => Drawing[] {
    const members = this.drawers.map(({ dataset, drawer }, number) => {
      const own = dataset === undefined ? batch : memberBatch(batch, number);
      return { dataset, drawer, own, draw: drawer.forBatch(own) };
    });
    return (row, resultOf) =>
      members.map(({ dataset, drawer, own, draw }) => ({
        dataset,
        curves: draw(row, resultOf),
        asRead: () => drawer.asRead(own, row),
      }));
  }
}
