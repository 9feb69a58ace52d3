// fitspy's model.json, in any of its three schema versions, as the one shape that the newest has.
import * as z from "zod";
import { InputError, messageOf } from "../../shared/errors.js";

const MOST_VALUES = 20_000_000;

/** A number, which may be infinite. */
const limit = z.custom<number>((value) => typeof value === "number", "expected a number").nullish();
const hints = z.record(
  z.string(),
  z.looseObject({
    value: z.number(),
    min: limit,
    max: limit,
    vary: z.union([z.boolean(), z.number()]).nullish(),
    expr: z.string().nullish(),
  }),
);
const shapes = z.record(z.string(), hints);
const points = z.tuple([z.array(z.number()), z.array(z.number())]);

const baseline = z.strictObject({
  mode: z.string().nullish(),
  coef: z.number().default(5),
  points: points.default([[], []]),
  order_max: z.int().default(1),
  sigma: z.number().nullish(),
  attached: z.boolean().default(true),
  // These have no effect on applying a model.
  is_subtracted: z.unknown().optional(),
  distance: z.unknown().optional(),
  y_eval: z.unknown().optional(),
});

const fitParams = z.strictObject({
  method: z.string().default("leastsq"),
  fit_negative: z.boolean().default(false),
  fit_outliers: z.boolean().default(false),
  coef_noise: z.number().default(1),
  independent_models: z.boolean().default(false),
  max_ite: z.unknown().optional(),
  xtol: z.unknown().optional(),
  ncpus: z.unknown().optional(),
});

const model = z.looseObject({
  schema_version: z.literal([0, 1, 2]).default(0),
  range_min: limit,
  range_max: limit,
  baseline: baseline.prefault({}),
  normalize: z.boolean().nullish(),
  normalize_range_min: limit,
  normalize_range_max: limit,
  norm_mode: z.string().nullish(),
  norm_position_ref: limit,
  outliers_inds: z.array(z.int()).nullish(),
  peak_models: z.record(z.string(), shapes).nullish(),
  peak_labels: z.array(z.unknown()).nullish(),
  bkg_models: z
    .array(z.looseObject({ id: z.string().nullish(), model_name: z.string(), param_hints: hints }))
    .nullish(),
  bkg_model: shapes.nullish(),
  fit_params: fitParams.prefault({}),
});

export type FitspyModel = z.output<typeof model>;
export type Hints = z.output<typeof hints>;
type Fields = Record<string, unknown>;

export function isFitspyModel(text: string): boolean {
  return (
    /^\s*\{/.test(text) &&
    /"(peak_models|bkg_models?|models_labels|fit_params|fname)"\s*:/.test(text) &&
    !/"model"\s*:\s*\{/.test(text)
  );
}

function defined(fields: Fields): Fields {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
}

function upgraded(old: Fields): Fields {
  const { fit_method: method, fit_negative, max_ite, xtol, independent_models, attached } = old;
  const history = (old.baseline_history ?? []) as unknown[][];
  if (history.length > 1)
    throw new Error("baseline_history: a model with several baselines, one after another, is not supported.");
  const [mode, order_max, anchors, sigma] = history[0] ?? [];
  const own = { ...defined({ mode, order_max, points: anchors, sigma, attached }), ...(old.baseline as Fields) };
  return {
    ...old,
    peak_models: old.peak_models ?? old.models,
    peak_labels: old.peak_labels ?? old.models_labels,
    baseline: /^semi-auto$/i.test(String(own.mode)) ? { ...own, mode: "arpls" } : own,
    fit_params: {
      ...defined({ method, fit_negative, max_ite, xtol, independent_models }),
      ...(old.fit_params as Fields),
    },
  };
}

/** Parsed, a value takes some 60 bytes however short its text. */
function checkValueCount(json: string): void {
  let values = 0;
  for (const mark of ",[{") {
    for (let at = json.indexOf(mark); at >= 0; at = json.indexOf(mark, at + 1))
      if (++values > MOST_VALUES) throw new Error(`it holds over ${MOST_VALUES} values. Save it from one spectrum.`);
  }
}

/** Of a file with a model for each spectrum, the first, which is the one that fitspy applies. */
export function parseFitspyModel(text: string, file: string): FitspyModel {
  try {
    checkValueCount(text);
    // Python writes these bare, which JSON does not allow.
    const json = text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|Infinity|NaN/g, (word) =>
      word === "Infinity" ? "1e999" : word === "NaN" ? "null" : word,
    );
    const whole = JSON.parse(json);
    const first: Fields = whole["0"] ?? whole;
    const result = model.safeParse(first.schema_version ? first : upgraded(first));
    if (result.success) return result.data;
    const [issue] = result.error.issues;
    const isUnknown = issue.code === "unrecognized_keys";
    throw new Error(
      `${[...issue.path, ...(isUnknown ? issue.keys.slice(0, 1) : [])].join(".")}: ${isUnknown ? "this setting is not supported" : issue.message}.`,
    );
  } catch (error) {
    throw new InputError(`${file}, a fitspy model: ${messageOf(error)}`);
  }
}

/** The lines `name = expression` of a file of user models. */
export function parseUserModels(text: string): [string, string][] {
  return [...text.matchAll(/^[ \t\ufeff]*([A-Za-z_]\w*)[ \t]*=([^=\n].*)$/gm)].map(([, name, formula]) => [
    name,
    formula.trim(),
  ]);
}
