import type { Diagnosis, RecipeChange, SampledFit } from "../../shared/protocol/diagnoses.js";
import { diagnoseBaseline } from "./baseline-bias.js";
import { type Examination, examine, hasMisfit } from "./examination.js";
import { describeMisfit, findMisfit, isWorthOffering } from "./misfit.js";
import { searchModel } from "./model-search.js";
import { diagnoseNoise } from "./noise-diagnoses.js";
import { residualsOf } from "./residuals.js";
import { changeOrNull, type SampledRun, someOf } from "./sampled-run.js";

/** The noise is measured on this many times the spectra of one trial, once the model is mended. */
const TRIALS_FOR_NOISE = 8;

/**
 * What is wrong with a run. A wrong model makes the noise look wrong too, so the model is mended first, and the noise
 * is judged on what is then left.
 */
export function diagnose(run: SampledRun): Diagnosis[] {
  const { recipe, trials } = run;
  const examined = (fits: readonly SampledFit[]): Examination | undefined => {
    const spectra = residualsOf(fits, recipe.fit.loss);
    return spectra.length > 0 ? examine(spectra) : undefined;
  };
  const under = (change: RecipeChange): Examination | undefined =>
    trials &&
    examined(
      trials.refit(change, someOf(run.fits, TRIALS_FOR_NOISE * trials.spectra)).filter((fit) => fit !== undefined),
    );
  const noiseOf = (examination?: Examination): Diagnosis[] =>
    examination ? diagnoseNoise(run, withoutMisfits(examination)) : [];

  const baseline = recipe.prepare.baseline && trials ? diagnoseBaseline(run, trials) : undefined;
  if (baseline) {
    const { diagnosis, mended } = baseline;
    const without = under(mended.background);
    // The worst rows were fitted with the baseline, so only the sample can speak.
    const misfit = without && findMisfit({ ...run, worstFits: [] }, without);
    const lines = misfit && isWorthOffering(mended) ? changeOrNull(mended.lines) : null;
    const rest = lines ? under({ ...mended.background, ...lines }) : without;
    return [diagnosis, ...(misfit ? [describeMisfit(misfit, lines, mended)] : []), ...noiseOf(rest)];
  }

  const sample = examined(run.fits);
  const misfit = sample && findMisfit(run, sample);
  if (!misfit) return noiseOf(sample);
  const misfitting = misfit.examination.spectra.map(({ fit }) => fit);
  const mended = trials && searchModel(run, trials, someOf(misfitting, trials.spectra), {}, false);
  const change = isWorthOffering(mended) ? changeOrNull({ ...mended.background, ...mended.lines }) : null;
  const isEverywhere = misfit.examination === sample;
  return [describeMisfit(misfit, change, mended), ...noiseOf(change && isEverywhere ? under(change) : sample)];
}

/** The spectra that fit, if they are the majority. */
function withoutMisfits(examination: Examination): Examination {
  const { spectra, bumps } = examination;
  const fitting = spectra.filter((_, at) => !bumps[at]);
  return hasMisfit(examination) && 2 * fitting.length > spectra.length ? examine(fitting) : examination;
}
