// The small changes of a model that the residuals suggest.
import { median } from "../../shared/numerics/robust.js";
import type { RecipeChange, SampledFit } from "../../shared/protocol/diagnoses.js";
import type { ComponentInput, FitRecipe } from "../../shared/recipe/recipe.js";
import { largestBump } from "./bumps.js";
import { type Examination, meanOf } from "./examination.js";
import { position, rounded } from "./wording.js";

const DEGREES: Record<string, number> = { constant: 0, linear: 1, parabolic: 2, polynomial: 3 };
const HIGHEST_DEGREE = 12;
const SHAPES = ["gaussian", "lorentzian", "pseudovoigt"];

type Model = Record<string, ComponentInput>;

export interface Move {
  part: "background" | "lines";
  change: RecipeChange;
  /** The free parameters that it adds. */
  added: number;
  /** The name of the peak that it adds. */
  peak?: string;
}

/** The recipe's model after a change that moves have made. */
export function modelAfter({ model }: FitRecipe, change: RecipeChange): Model {
  const changed = { ...model } as Model;
  for (const [path, value] of Object.entries(change)) {
    const [section, name, key] = path.split(".");
    if (section === "model")
      changed[name] = key ? { ...changed[name], [key]: String(value) } : (value as ComponentInput);
  }
  return changed;
}

function unusedName(model: Model, stem: string): string {
  let name = stem;
  for (let number = 2; Object.hasOwn(model, name); number++) name = `${stem}${number}`;
  return name;
}

export function isPolynomial({ type }: ComponentInput): boolean {
  return Object.hasOwn(DEGREES, String(type));
}

/** A polynomial that is `steps` degrees above the model's own; with none, the first step is a constant. */
export function backgroundMoves(model: Model, steps: readonly number[]): Move[] {
  const [name, spec] = Object.entries(model).find(([, each]) => isPolynomial(each)) ?? [unusedName(model, "bg")];
  const now = spec ? Number(spec.degree ?? DEGREES[String(spec.type)]) : -1;
  return steps
    .filter((added) => now + added <= HIGHEST_DEGREE)
    .map((added) => {
      const degree = now + added;
      const component = degree < 2 ? { type: degree === 0 ? "constant" : "linear" } : { type: "polynomial", degree };
      return { part: "background", change: { [`model.${name}`]: component }, added };
    });
}

/** Other shapes for all Gaussians or Lorentzians, and for the one that is nearest to `x`. */
export function shapeMoves(model: Model, fit: SampledFit, x: number): Move[] {
  const distance = (name: string): number => Math.abs(fit.result(`${name}_x0`) - x) || Number.MAX_VALUE;
  return SHAPES.slice(0, 2).flatMap((shape) => {
    const names = Object.keys(model).filter((name) => model[name].type === shape);
    const nearest = names.toSorted((a, b) => distance(a) - distance(b)).slice(0, 1);
    return [names, nearest].slice(0, Math.min(2, names.length)).flatMap((group) =>
      SHAPES.filter((other) => other !== shape).map(
        (other): Move => ({
          part: "lines",
          change: Object.fromEntries(group.map((name) => [`model.${name}.type`, other])),
          added: other === "pseudovoigt" ? group.length : 0,
        }),
      ),
    );
  });
}

/** A peak on the highest bump of the mean residual, in either shape, and a dip if the residual goes further down. */
export function peakMoves(model: Model, { spectra, mean }: Examination): Move[] {
  const heights = meanOf(
    spectra,
    spectra.map(({ values }) => values),
  ).scaledSum.map((sum, i) => sum / Math.sqrt(Math.max(1, mean.counts[i])));
  const peak = unusedName(model, "extra");
  const scale = median(spectra.map(({ fit }) => fit.result("scale") || 1));
  const signs = largestBump(mean.scaledSum, [1]).score > 0 ? [1] : [1, -1];
  return signs.flatMap((sign) => {
    const { first, count } = largestBump(
      mean.scaledSum.map((value) => Math.max(sign * value, 0) ** 2),
      [1],
    );
    const ampli = (scale * heights.subarray(first, first + count).reduce((sum, value) => sum + value)) / count;
    const [from, to] = [mean.x[first], mean.x[first + count - 1]];
    return SHAPES.slice(0, 2).map(
      (type): Move => ({
        part: "lines",
        change: { [`model.${peak}`]: peakAt(type, ampli, (from + to) / 2, to - from) },
        added: 3,
        peak,
      }),
    );
  });
}

/** The same peak, starting where these fits put it. */
export function peakAsFitted(model: Model, name: string, fits: readonly SampledFit[]): RecipeChange {
  const present = fits.filter(({ result }) => Number.isFinite(result(`${name}_x0`)));
  const [ampli, x0, fwhm] = ["ampli", "x0", "fwhm"].map((key) =>
    median(present.map(({ result }) => result(`${name}_${key}`))),
  );
  return fwhm > 0 ? { [`model.${name}`]: peakAt(String(model[name].type), ampli, x0, fwhm) } : {};
}

function peakAt(type: string, ampli: number, x0: number, fwhm: number): ComponentInput {
  return { type, ampli: rounded(ampli), x0: position(x0, fwhm / 3), fwhm: rounded(fwhm) };
}
