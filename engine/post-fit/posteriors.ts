import type { ComposedModel } from "../../models/compose.js";
import { contentId } from "../../shared/numerics/digest.js";
import { isAllFinite } from "../../shared/numerics/finite.js";
import { quantiles } from "../../shared/numerics/quantiles.js";
import { spreadRows } from "../../shared/numerics/robust.js";
import { moments } from "../../shared/numerics/statistics.js";
import { NINETY_FIVE, ONE_SIGMA } from "../../shared/numerics/student.js";
import type { Column, Columns } from "../../shared/protocol/fit-results.js";
import type { McmcSettings } from "../../shared/recipe/fit-schema.js";
import type { FitRecipe } from "../../shared/recipe/recipe.js";
import { type Chain, type Mixing, measureMixing } from "../../solvers/chain.js";
import { movingOf, newEnsemble, type Posterior, sample, TIMES_NEEDED } from "../../solvers/ensemble.js";
import { costTrials, inLockStep, type Steps } from "../../solvers/lock-step.js";
import type { Objective } from "../../solvers/objective.js";
import { penaltyOf } from "../../solvers/priors.js";
import { type ConvergedFit, columnOf, type PostFitStep, type PostFitTools, seedOf } from "./post-fit-step.js";

const QUANTILES = {
  low95: (1 - NINETY_FIVE.probability) / 2,
  low68: (1 - ONE_SIGMA.probability) / 2,
  median: 0.5,
  high68: (1 + ONE_SIGMA.probability) / 2,
  high95: (1 + NINETY_FIVE.probability) / 2,
};
const DIAGNOSTICS = ["steps", "burn_in", "tau", "ess", "acceptance", "temperature"] as const;
const DRAWS_KEPT = 1000;
const LEAST_ACCEPTANCE = 0.02;

/** Samples each fit's posterior, and describes it. */
export class Posteriors implements PostFitStep {
  readonly numbers: string[];
  readonly texts: string[];
  private readonly settings: McmcSettings;
  /** The quantities that a free parameter moves, each with its place in the quantity program's results. */
  private readonly sampled: { column: string; component: string; at: number }[];

  constructor(
    private readonly recipe: FitRecipe,
    private readonly model: ComposedModel,
    private readonly objective: Objective,
  ) {
    this.settings = typeof recipe.fit.mcmc === "object" ? recipe.fit.mcmc : {};
    const { entries } = model.quantityProgram();
    this.sampled = model.quantities.flatMap(({ column, component }, i) =>
      entries[i].parameters.length > 0 ? [{ column, component, at: entries[i].at }] : [],
    );
    const statistics = ["mean", "sd", ...Object.keys(QUANTILES)];
    this.numbers = [
      ...this.sampled.flatMap(({ column }) => statistics.map((name) => `${column}_mcmc_${name}`)),
      ...DIAGNOSTICS.map((name) => `mcmc_${name}`),
    ];
    this.texts = ["mcmc_warning", "mcmc_chain"];
  }

  *run(spectrumFits: readonly ConvergedFit[], { rows, progress, checkpoint }: PostFitTools): Steps {
    const { objective, model, settings } = this;
    const usable = spectrumFits.filter((each) => this.temperatureOf(each) > 0 && movingOf(each.fit).length > 0);
    for (const each of spectrumFits)
      if (!usable.includes(each)) this.warn(rows, each.row, "there is no noise to sample");
    const ensembles = usable.map(({ state }) => {
      state.ensemble ??= newEnsemble(model.freeCount, settings);
      return state.ensemble;
    });
    const askers = usable.map((each, i) =>
      sample(ensembles[i], this.posteriorOf(each), settings, seedOf(each, "mcmc")),
    );
    yield* inLockStep(askers, (trials) => costTrials(objective.lossKernel, objective.spectra, trials, checkpoint));

    usable.forEach((each, i) => {
      const { chain, halfSteps } = ensembles[i];
      const mixing = measureMixing(chain, movingOf(each.fit));
      const samples = this.samplesOf(each, chain, mixing.burnIn);
      this.describe(rows, each.row, samples);
      this.diagnose(rows, each, chain, mixing, halfSteps / 2);
      if (!progress.chains) return;
      const id = contentId(`${each.identity} ${each.fit.parameters}`);
      const whole = new Map([...labelsOf(chain, mixing.burnIn), ...samples]);
      progress.chains.set(id, settings.chains ? whole : thinned(whole));
      rows.set("mcmc_chain", each.row, id);
    });
  }

  /** For `log_error` it is the scale of Laplace noise, the mean residual. Otherwise ln P is −χ²/2. */
  private temperatureOf({ loss, freedom, dispersion }: ConvergedFit): number {
    return this.settings.temperature ?? (this.recipe.fit.loss === "log_error" ? loss / freedom : 2 * dispersion);
  }

  private posteriorOf(each: ConvergedFit): Posterior {
    const { fit, information, points, isAbsolute, variance, dispersion } = each;
    const { priors } = this.objective;
    const temperature = this.temperatureOf(each);
    // An unknown Gaussian noise level is integrated out, under Jeffreys' prior.
    const isMarginal = this.recipe.fit.loss === "chi2" && !isAbsolute && this.settings.temperature === undefined;
    return {
      fit,
      information,
      variance: (variance * temperature) / (2 * dispersion),
      logDensity: (loss, parameters) =>
        -(isMarginal ? (points / 2) * Math.log(loss) : loss / temperature) - penaltyOf(priors, parameters) / 2,
    };
  }

  /** Each quantity at every stored place after the burn-in. */
  private samplesOf({ fit, absent }: ConvergedFit, chain: Chain, burnIn: number): Map<string, Float64Array> {
    const { walkers, width, length, values } = chain;
    const program = this.model.quantityProgram();
    const present = this.sampled.filter(({ component }) => !absent.includes(component));
    const count = (length - burnIn) * walkers;
    const columns = present.map(() => new Float64Array(count));
    const parameters = fit.parameters.slice();
    for (let i = 0, from = burnIn * walkers * width; i < count; i++, from += width) {
      for (let j = 0; j < width - 1; j++) parameters[j] = values[from + j];
      const results = program.evaluate(parameters);
      for (let k = 0; k < present.length; k++) columns[k][i] = results[present[k].at];
    }
    return new Map(present.map(({ column }, k) => [column, columns[k]]));
  }

  private describe(rows: PostFitTools["rows"], row: number, samples: ReadonlyMap<string, Float64Array>): void {
    for (const [column, values] of samples) {
      if (!isAllFinite(values) || values.length < 2) continue;
      const { mean, sd } = moments(values);
      rows.set(`${column}_mcmc_mean`, row, mean);
      rows.set(`${column}_mcmc_sd`, row, sd);
      const found = quantiles(values.slice(), Object.values(QUANTILES));
      Object.keys(QUANTILES).forEach((name, i) => {
        rows.set(`${column}_mcmc_${name}`, row, found[i]);
      });
    }
  }

  private diagnose(rows: PostFitTools["rows"], each: ConvergedFit, chain: Chain, mixing: Mixing, steps: number): void {
    const { walkers, length, thinning, accepted } = chain;
    const { burnIn, time, slowest } = mixing;
    const times = (length - burnIn) / time;
    const acceptance = (accepted[length - 1] - (accepted[burnIn - 1] ?? 0)) / ((length - burnIn) * thinning * walkers);
    const temperature = this.temperatureOf(each);
    const found = {
      steps,
      burn_in: burnIn * thinning,
      tau: time * thinning,
      ess: times * walkers,
      acceptance,
      temperature,
    };
    for (const name of DIAGNOSTICS) rows.set(`mcmc_${name}`, each.row, found[name]);
    if (acceptance < LEAST_ACCEPTANCE)
      this.warn(rows, each.row, `only ${(100 * acceptance).toFixed(1)}% of the moves were accepted`);
    else if (times < TIMES_NEEDED) {
      const name = columnOf(this.model.parameters[slowest]);
      const span = `the chain spans ${Math.floor(times)} autocorrelation times of ${name}, and needs ${TIMES_NEEDED}`;
      this.warn(rows, each.row, `${span}; take more steps, or give it bounds or a prior`);
    }
  }

  private warn(rows: PostFitTools["rows"], row: number, cause: string): void {
    rows.set("mcmc_warning", row, `not converged: ${cause}`);
    rows.remark(row, "MCMC has not converged, so do not trust its intervals");
  }
}

function thinned(columns: Columns): Columns {
  const draws = (values: Column): Column =>
    Float64Array.from(spreadRows(values.length, DRAWS_KEPT), (i) => Number(values[i]));
  return new Map([...columns].map(([name, values]) => [name, draws(values)]));
}

function labelsOf({ walkers, width, length, thinning, values }: Chain, burnIn: number): Columns {
  const column = (value: (place: number) => number): Float64Array =>
    Float64Array.from({ length: (length - burnIn) * walkers }, (_, i) => value(burnIn * walkers + i));
  return new Map([
    ["step", column((place) => (Math.floor(place / walkers) + 1) * thinning)],
    ["walker", column((place) => place % walkers)],
    ["lnp", column((place) => values[(place + 1) * width - 1])],
  ]);
}
