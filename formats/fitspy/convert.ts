import { RecipeError } from "../../shared/errors.js";
import type { ComponentInput, ParameterSpec, RecipeInput } from "../../shared/recipe/recipe.js";
import type { FitspyModel, Hints } from "./model-file.js";

type Prepare = NonNullable<RecipeInput["prepare"]>;

/** Stands for the open end of a range. */
const FAR = 1e300;
const LOCAL_METHODS = ["leastsq", "leastsquares"];

const SHAPES: Record<string, ComponentInput> = {
  Gaussian: { type: "gaussian" },
  Lorentzian: { type: "lorentzian" },
  PseudoVoigt: { type: "pseudovoigt" },
  GaussianAsym: { type: "gaussian_asym" },
  LorentzianAsym: { type: "lorentzian_asym" },
  PseudoVoigtKa12_Cu: { type: "kalpha_doublet", intensity_ratio: 0.29913 / 0.558282 },
  Constant: { type: "constant" },
  Linear: { type: "linear" },
  Parabolic: { type: "parabolic" },
  Exponential: { type: "exponential" },
  PowerLaw: { type: "powerlaw" },
};

interface Part {
  name: string;
  shape: string;
  hints: Hints;
}

function partsOf({ peak_models: peaks, bkg_models: backgrounds, bkg_model: background }: FitspyModel): Part[] {
  const numbered = (letter: string, i: number): string => `${letter}${String(i + 1).padStart(2, "0")}`;
  const only = (shapes: Record<string, Hints>): Omit<Part, "name">[] =>
    Object.entries(shapes).map(([shape, hints]) => ({ shape, hints }));
  const listed = backgrounds?.map(({ id, model_name: shape, param_hints: hints }) => ({ id, shape, hints }));
  const all: (Omit<Part, "name"> & { id?: string | null })[] = listed?.length ? listed : only(background ?? {});
  return [
    ...Object.values(peaks ?? {})
      .flatMap(only)
      .map((part, i) => ({ ...part, name: numbered("m", i) })),
    ...all
      .filter(({ shape }) => shape !== "None")
      .map(({ id, ...part }, i) => ({ ...part, name: id ?? numbered("b", i) })),
  ];
}

/** The shapes that must be looked for among the user's own. */
export function userShapesOf(model: FitspyModel): string[] {
  return [...new Set(partsOf(model).map(({ shape }) => shape))].filter((shape) => !Object.hasOwn(SHAPES, shape));
}

function parameterOf({ value, vary, expr, ...bounds }: Hints[string], names: Map<string, string>): ParameterSpec {
  const [min, max] = [bounds.min, bounds.max].map((bound) => (Number.isFinite(bound) ? (bound as number) : null));
  if (expr?.trim()) {
    const tie = expr.replace(/[A-Za-z_]\w*/g, (word) => names.get(word) ?? word);
    // lmfit holds a tied parameter within its bounds too.
    return { expr: min === null && max === null ? tie : `clip(${tie}, ${min ?? "-inf"}, ${max ?? "inf"})` };
  }
  const start = Math.min(max ?? Infinity, Math.max(min ?? -Infinity, value));
  return (vary ?? true) ? { value: start, min, max } : { fixed: start, min, max };
}

/** To fitspy a limit of exactly 0 is no limit. */
function intervalOf(low: number | null | undefined, high: number | null | undefined): [number, number] | undefined {
  return low || high ? [Math.max(-FAR, low || -FAR), Math.min(FAR, high || FAR)] : undefined;
}

function baselineOf({
  mode,
  coef,
  points: [x, y],
  order_max: degree,
  sigma,
  attached,
}: FitspyModel["baseline"]): Prepare["baseline"] {
  const lambda = 10 ** coef;
  const anchors = attached ? { x, smooth: sigma || undefined } : { x, y };
  switch (mode ?? "None") {
    case "None":
      return undefined;
    case "Linear":
      return x.length > 0 ? { method: "linear", ...anchors } : undefined;
    case "Polynomial":
      return x.length > 0 ? { method: "polynomial", ...anchors, degree } : undefined;
    case "arpls":
      return { method: "fitspy_arpls", lambda };
    case "sonneveld_vesser":
      return { method: "sonneveld_visser", iterations: Math.floor(coef) };
    case "modpoly":
    case "imodpoly":
      return { method: mode as "modpoly", degree };
    case "airpls":
    case "asls":
    case "rubberband":
      return { method: mode as "asls", lambda };
    case "snip":
      return { method: "snip", order: degree as 2 };
    case "noise_median":
      return { method: "noise_median", smooth: sigma ?? undefined };
    case "mor":
    case "rolling_ball":
      return mode as "mor";
    default:
      throw new RecipeError(["baseline", "mode"], `the baseline "${mode}" is not supported.`);
  }
}

function normalizeOf(model: FitspyModel): Prepare["normalize"] {
  const { normalize, schema_version: version, norm_mode: mode, norm_position_ref: around } = model;
  if (normalize) return { to: 100, range: intervalOf(model.normalize_range_min, model.normalize_range_max) };
  if (version === 0 && mode === "Maximum") return { to: 100 };
  return version === 0 && typeof around === "number" ? { to: 100, around } : undefined;
}

/** The recipe that prepares, masks and starts as fitspy does. Throws `RecipeError` for a setting that has no counterpart. */
export function convertFitspyModel(model: FitspyModel, userModels: ReadonlyMap<string, string>): RecipeInput {
  const { method, independent_models, fit_negative, fit_outliers, coef_noise } = model.fit_params;
  if (!LOCAL_METHODS.includes(method.toLowerCase().replace(/[\s_-]/g, ""))) {
    throw new RecipeError(
      ["fit_params", "method"],
      `the method "${method}" is not supported; leastsq and least_squares are.`,
    );
  }
  if (independent_models)
    throw new RecipeError(["fit_params", "independent_models"], "fitting each component alone is not supported.");
  const parts = partsOf(model);
  const names = new Map(
    parts.flatMap(({ name, hints }) => Object.keys(hints).map((key) => [`${name}_${key}`, `${name}.${key}`])),
  );
  const components = parts.map(({ name, shape, hints }) => {
    const formula = userModels.get(shape);
    const kind = Object.hasOwn(SHAPES, shape) ? SHAPES[shape] : formula && { formula };
    if (!kind)
      throw new RecipeError(
        [name],
        `the shape "${shape}" is not built in, and no .txt file beside the model has a line "${shape} = …".`,
      );
    return [
      name,
      { ...kind, ...Object.fromEntries(Object.entries(hints).map(([key, hint]) => [key, parameterOf(hint, names)])) },
    ];
  });
  const indices = model.outliers_inds?.length ? model.outliers_inds : undefined;
  const mask = { below: fit_negative ? undefined : 0, below_noise: coef_noise > 0 ? coef_noise : undefined };
  const recipe: RecipeInput = {
    read: { weights: true },
    prepare: {
      range: intervalOf(model.range_min, model.range_max),
      spikes: indices && { threshold: false, indices, fit: fit_outliers },
      baseline: baselineOf(model.baseline),
      normalize: normalizeOf(model),
      mask: mask.below === undefined && mask.below_noise === undefined ? undefined : mask,
    },
    model: Object.fromEntries(components),
    fit: { starts: "fitspy", scale_errors: true },
  };
  // Without the keys that are undefined.
  return JSON.parse(JSON.stringify(recipe));
}
