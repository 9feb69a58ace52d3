import { type BumpTally, tallyBumps } from "../../analysis/diagnoses/bump-tally.js";
import { diagnose } from "../../analysis/diagnoses/diagnose.js";
import type { Trials } from "../../analysis/diagnoses/sampled-run.js";
import { obstacleToRobustErrors } from "../../engine/check-settings.js";
import { relativeCost } from "../../engine/fit-cost.js";
import { FitReplay } from "../../engine/fit-replay.js";
import { createFitter } from "../../engine/fitter.js";
import { memberBatch } from "../../engine/joint/group-batch.js";
import { type ComposedModel, composeModel, isScattering } from "../../models/compose.js";
import { RecipeError } from "../../shared/errors.js";
import { spreadRows } from "../../shared/numerics/robust.js";
import type { Diagnosis, RecipeChange, SampledFit } from "../../shared/protocol/diagnoses.js";
import type { Columns } from "../../shared/protocol/fit-results.js";
import type { FitRecipe } from "../../shared/recipe/recipe.js";
import { withChange } from "../../shared/recipe/recipe-change.js";
import { checkRecipe } from "../../shared/recipe/recipe-check.js";
import { datasetsOf } from "../../shared/recipe/recipe-datasets.js";
import { type SpectrumBatch, sliceBatch } from "../../shared/spectra.js";

/** A first look says whether anything is wrong. Only then is the full sample taken, to say by how much. */
export const SAMPLES = {
  first: { spectra: 64, points: 16_000, runs: 4 },
  full: { spectra: 256, points: 200_000, runs: 16 },
};
/**
 * One step of one spectrum's fit in JavaScript is (points + 200) × (parameters + 8)² units of work, of about 2 ns each.
 * A step of all a trial's spectra may cost `work`; a spectrum that alone costs `most` gets no trials.
 */
const TRIAL = { work: 3e6, most: 1e7, spectra: 32, iterations: 100 };
/** The work after which one trial, and a search, ends. Work is counted and not timed, so every machine says the same. */
const MOST_WORK = { trial: 5e8, search: 1e9 };
/** Steps beyond the limit are those of the solver for ill-conditioned fits, which were measured at three times the cost. */
const LATE_STEP_EXTRA = 2;

/** A converged row with its spectrum, as a batch of one. */
export interface SampledRow {
  row: number;
  batch: SpectrumBatch;
  result(column: string): number;
}

/** Diagnoses rows of one recipe's run. It does no input or output. */
export class RowDiagnoser {
  private readonly model: ComposedModel;
  private readonly cost: number;
  private readonly members: { dataset?: string; recipe: FitRecipe; replay: FitReplay }[];

  constructor(
    private readonly recipe: FitRecipe,
    private readonly checkpoint: () => void,
  ) {
    this.model = composeModel(recipe.model);
    this.cost = costOf(recipe);
    this.members = recipe.datasets
      ? datasetsOf(recipe).map(({ name, prepare, components }) => {
          const own = { ...recipe, prepare };
          return { dataset: name, recipe: own, replay: new FitReplay(own, components) };
        })
      : [{ recipe, replay: new FitReplay(recipe) }];
  }

  /** Without trials, a baseline is not judged and a misfit has no change. */
  diagnose(
    sample: readonly SampledRow[],
    worst: readonly SampledRow[],
    tally: BumpTally,
    withTrials = true,
  ): Diagnosis[] {
    const { model } = this;
    const allowsRobustErrors = !obstacleToRobustErrors(this.recipe.fit, model);
    const further = worst.filter(({ row }) => !sample.some((each) => each.row === row));
    return this.members.flatMap(({ dataset, recipe, replay }, number) => {
      if (dataset !== undefined && this.recipe.datasets?.[dataset].weight === 0) return [];
      const [fits, worstFits] = [sample, further].map((rows) =>
        rows.flatMap(({ row, batch, result }) => {
          this.checkpoint();
          return replay.replay(dataset === undefined ? batch : memberBatch(batch, number), row, result) ?? [];
        }),
      );
      const trials =
        withTrials && fits.length > 0 ? this.trialsOn([...sample, ...further], fits[0].x.length) : undefined;
      const found = diagnose({
        recipe,
        quantities: model.quantities,
        fits,
        worstFits,
        tally,
        allowsRobustErrors,
        trials,
      });
      return dataset === undefined
        ? found
        : found.map((each) => ({ ...each, message: `Data set ${dataset}: ${each.message}` }));
    });
  }

  private trialsOn(rows: readonly SampledRow[], points: number): Trials | undefined {
    const { recipe, model } = this;
    const work = this.workOfStep(model, points);
    const isCoupled = recipe.datasets || model.parameters.some(({ isShared }) => isShared);
    if (isCoupled || isScattering(model) || work > TRIAL.most) return undefined;
    const batches = new Map(rows.map(({ row, batch }) => [row, batch]));
    const spent = { work: 0 };
    return {
      isSpent: () => spent.work > MOST_WORK.search,
      spectra: Math.max(1, Math.min(TRIAL.spectra, Math.floor(TRIAL.work / work))),
      refit: (change, fits, mostFailures = Infinity) => {
        try {
          return this.refit(change, fits, batches, mostFailures, spent);
        } catch (error) {
          if (error instanceof RecipeError) return fits.map(() => undefined);
          throw error;
        }
      },
    };
  }

  /** In JavaScript, since compiling a kernel takes longer than these few fits. */
  private refit(
    change: RecipeChange,
    fits: readonly SampledFit[],
    batches: ReadonlyMap<number, SpectrumBatch>,
    mostFailures: number,
    spent: { work: number },
  ): (SampledFit | undefined)[] {
    const { prepare, model, fit } = this.recipe;
    const quick = { ...withoutExtras(fit), max_iterations: Math.min(fit.max_iterations, TRIAL.iterations) };
    const recipe = checkRecipe(withChange({ prepare, model, fit: quick }, change, []));
    const [fitter, replay] = [createFitter(recipe, "js"), new FitReplay(recipe)];
    const changed = composeModel(recipe.model);
    const mostWork = spent.work + MOST_WORK.trial;
    let failures = 0;
    return fits.map(({ row, x }) => {
      if (failures > mostFailures || spent.work > mostWork) return undefined;
      const batch = batches.get(row) as SpectrumBatch;
      const columns = fitter.fit([batch], this.checkpoint);
      const result = resultsOf(columns, 0);
      const steps = result("iterations") || 1;
      spent.work +=
        (steps + LATE_STEP_EXTRA * Math.max(0, steps - TRIAL.iterations)) * this.workOfStep(changed, x.length);
      if (columns.get("status")?.[0] === "converged") return replay.replay(batch, row, result);
      failures++;
      return undefined;
    });
  }

  private workOfStep({ freeCount }: ComposedModel, points: number): number {
    return (points + 200) * (freeCount + 8) ** 2 * this.cost;
  }
}

/** Which of a run's rows to sample: short runs of neighbours, so that few chunks are read. */
export function sampleRows(
  recipe: FitRecipe,
  rows: number,
  points: number,
  sample: (typeof SAMPLES)["first"],
): number[] {
  const affordable = Math.max(1, Math.min(sample.spectra, Math.floor(sample.points / points / costOf(recipe))));
  if (rows <= affordable) return [...Array(rows).keys()];
  const runs = Math.min(sample.runs, affordable);
  const length = Math.floor(affordable / runs);
  return [...spreadRows(Math.floor(rows / length), runs)].flatMap((run) =>
    Array.from({ length }, (_, at) => run * length + at),
  );
}

function costOf(recipe: FitRecipe): number {
  return relativeCost([{ ...recipe, fit: withoutExtras(recipe.fit) }]);
}

/** The diagnoses of spectra that were fitted in memory. `columns` has a row for each spectrum of the batches, in order. */
export function diagnoseFits(recipe: FitRecipe, batches: readonly SpectrumBatch[], columns: Columns): Diagnosis[] {
  const diagnoser = new RowDiagnoser(recipe, () => {});
  const status = columns.get("status") ?? [];
  const tally = tallyBumps(columns, 0);
  const withSpectra = (rows: readonly number[]): SampledRow[] =>
    rows
      .filter((row) => status[row] === "converged")
      .map((row) => {
        let [batch, within] = [0, row];
        while (within >= batches[batch].count) within -= batches[batch++].count;
        return { row, batch: sliceBatch(batches[batch], within, within + 1), result: resultsOf(columns, row) };
      });
  const sample = sampleRows(recipe, status.length, batches[0]?.points ?? 1, SAMPLES.full);
  return diagnoser.diagnose(withSpectra(sample), withSpectra(tally.worst.map(({ row }) => row)), tally);
}

function resultsOf(columns: Columns, row: number): SampledRow["result"] {
  return (column) => Number(columns.get(column)?.[row] ?? NaN);
}

/** The settings without what is computed after the fit. */
function withoutExtras({ profile, significance, mcmc, ...fit }: FitRecipe["fit"]): FitRecipe["fit"] {
  return fit;
}
