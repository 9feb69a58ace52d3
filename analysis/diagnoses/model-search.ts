// Mends a model step by step. Each move is tried by fitting a few spectra again, and the best is kept if it pays.
import { bothSides } from "../../shared/numerics/autocovariance.js";
import type { RecipeChange, SampledFit } from "../../shared/protocol/diagnoses.js";
import { type Examination, examine, hasMisfit } from "./examination.js";
import { backgroundMoves, type Move, modelAfter, peakAsFitted, peakMoves, shapeMoves } from "./model-moves.js";
import { residualsOf } from "./residuals.js";
import type { SampledRun, Trials } from "./sampled-run.js";

const MOST_STEPS = { lines: 3, all: 9 };
/** A move must leave this fraction of the spectra converged. */
const LEAST_CONVERGED = 0.9;
/** A change of the lines must remove this fraction of the squares that exceed the noise. */
const LEAST_REMOVED = 0.3;

export interface MendedModel {
  background: RecipeChange;
  lines: RecipeChange;
  /** The trial spectra under both changes. */
  fits: SampledFit[];
  isClean: boolean;
  /** The fraction of the squares above the noise that the search removed. */
  removed: number;
}

interface State extends Pick<MendedModel, "background" | "lines" | "fits"> {
  examination: Examination;
}

/** `fits` are under the change `background`. With `isThorough`, the background's degree rises for any gain that is clear. */
export function searchModel(
  run: SampledRun,
  trials: Trials,
  fits: readonly SampledFit[],
  background: RecipeChange,
  isThorough: boolean,
): MendedModel | undefined {
  const stateOf = (changes: Pick<State, "background" | "lines">, own: readonly SampledFit[]): State | undefined => {
    const spectra = residualsOf(own, run.recipe.fit.loss);
    return spectra.length > 0 ? { ...changes, fits: [...own], examination: examine(spectra) } : undefined;
  };
  const leavesNoMisfit = (own: readonly SampledFit[]): boolean => {
    const spectra = residualsOf(own, run.recipe.fit.loss);
    return spectra.length === 0 || !hasMisfit(examine(spectra));
  };
  let state = stateOf({ background, lines: {} }, fits);
  if (!state) return undefined;
  const first = state.examination;
  let [isExact, lineSteps] = [false, 0];
  for (let step = 0; step < MOST_STEPS.all && !trials.isSpent(); step++) {
    const now: State = state;
    const isMisfit = hasMisfit(now.examination);
    if (!isMisfit && !isThorough) break;
    const model = modelAfter(run.recipe, { ...now.background, ...now.lines });
    const moves = backgroundMoves(model, isMisfit ? [1, 2, 4] : [1, 2]);
    if (isMisfit && lineSteps < MOST_STEPS.lines)
      moves.push(
        ...shapeMoves(model, now.fits[0], placeOfMisfit(now.examination).x),
        ...peakMoves(model, now.examination),
      );
    const excess = excessOf(now.examination);
    const paying = moves
      .flatMap((move) => attempt(trials, now, move) ?? [])
      .filter(({ move, gain, net }) => net > 0 && (move.part === "background" || gain > LEAST_REMOVED * excess))
      .sort((a, b) => b.net - a.net);
    // A new peak can settle on the largest bump of noise, so it outdoes even the right shape. It must be needed.
    const reshaped = paying[0]?.move.peak
      ? paying.find(({ move, fits }) => move.part === "lines" && !move.peak && leavesNoMisfit(fits))
      : undefined;
    const best = reshaped ?? paying[0];
    if (!best) break;
    const { move } = best;
    const changes = changesAfter(now, move);
    if (move.peak)
      Object.assign(changes.lines, peakAsFitted(modelAfter(run.recipe, changes.lines), move.peak, best.fits));
    if (move.part === "lines") lineSteps++;
    const next = stateOf(changes, best.fits);
    // Simulated curves leave nothing to examine once the model is right.
    isExact = !next;
    state = next ?? { ...now, ...changes, fits: best.fits };
    if (isExact) break;
  }
  const left = isExact ? 0 : gainOf(first, state.fits);
  return {
    ...state,
    isClean: isExact || !hasMisfit(state.examination),
    removed: isExact ? 1 : Math.min(1, left / excessOf(first)),
  };
}

/** Where the common bump is, or else the largest; with the width of its run. */
export function placeOfMisfit({ commonBump, bumps, mean, spectra }: Examination): { x: number; width: number } {
  const sizes = bumps.map((bump) => Math.abs(bump?.score ?? 0));
  const worst = sizes.indexOf(Math.max(...sizes));
  const { first, count } = commonBump ?? bumps[worst] ?? { first: 0, count: 1 };
  const x = commonBump ? mean.x : spectra[worst].fit.x;
  return { x: (x[first] + x[first + count - 1]) / 2, width: x[first + count - 1] - x[first] };
}

/** A new shape for a peak that an earlier move added is written into that peak, so that no path lies within another. */
function changesAfter({ background, lines }: State, { part, change }: Move): Pick<State, "background" | "lines"> {
  if (part === "background") return { background: { ...background, ...change }, lines: { ...lines } };
  const merged = { ...lines };
  for (const [path, value] of Object.entries(change)) {
    const whole = path.split(".").slice(0, 2).join(".");
    if (whole !== path && whole in merged) merged[whole] = { ...(merged[whole] as object), type: value };
    else merged[path] = value;
  }
  return { background, lines: merged };
}

function attempt(
  trials: Trials,
  state: State,
  move: Move,
): { move: Move; fits: SampledFit[]; gain: number; net: number } | undefined {
  const { background, lines } = changesAfter(state, move);
  const mostFailures = state.fits.length - Math.ceil(LEAST_CONVERGED * state.fits.length);
  const fits = trials.refit({ ...background, ...lines }, state.fits, mostFailures).filter((fit) => fit !== undefined);
  if (state.fits.length - fits.length > mostFailures) return undefined;
  const gain = gainOf(state.examination, fits);
  // Noise alone gives chi-square of as many degrees of freedom as are added; this is three standard deviations more.
  const freedom = Math.max(0.25, move.added) * fits.length;
  return { move, fits, gain, net: gain - freedom - 3 * Math.sqrt(2 * freedom) - 2 * move.added };
}

/** The fall of chi-square from the examined fits to these, under the noise that was measured. Spikes count in neither. */
export function gainOf({ spectra, size, correlation }: Examination, fits: readonly SampledFit[]): number {
  const byRow = new Map(fits.map((fit) => [fit.row, fit]));
  let gain = 0;
  spectra.forEach(({ fit: { row, y, model }, values }, at) => {
    const other = byRow.get(row)?.model;
    for (let i = 0; other?.length === y.length && i < y.length; i++)
      if (values[i] !== 0) gain += ((y[i] - model[i]) ** 2 - (y[i] - other[i]) ** 2) / size.sizes[at][i] ** 2;
  });
  return gain / slowVariance(correlation?.lags);
}

/** Chi-square above what the noise would leave. */
function excessOf({ evened, spectra, correlation }: Examination): number {
  const noise = correlation?.lags[0] ?? 1;
  const excess = evened.reduce(
    (sum, values, at) => sum + values.reduce((own, value) => own + value * value - noise, spectra[at].fit.free * noise),
    0,
  );
  return Math.max(1, excess / slowVariance(correlation?.lags));
}

/** What each point adds to the variance of a long sum. */
function slowVariance(lags: readonly number[] = [1]): number {
  return Math.max(lags[0], bothSides(lags));
}
