import * as z from "zod";
import { fitSchema } from "./fit-schema.js";
import { outlierSchema } from "./outlier-schema.js";
import { prepareSchema } from "./prepare-schema.js";
import type { Sharing } from "./sharing.js";

const column = z.union([z.string(), z.int().min(1)]);

const readSettings = {
  x: column
    .optional()
    .describe("The x column, by header or number from 1; an HDF5 data set; or, for an array, a file holding its axis."),
  y: column.optional().describe("The y column, or an HDF5 data set or NXdata group."),
  sigma: z
    .union([column, z.literal(false)])
    .optional()
    .describe("Where the standard deviations are, or false to fit without."),
  weights: z.boolean().optional().describe("A third column that is not sigma multiplies the residual, as in fitspy."),
  name_pattern: z
    .string()
    .max(200)
    .regex(/\{[A-Za-z_]\w*\}/, "name at least one number in braces, as in scan_{temperature}K.")
    .optional()
    .describe("Numbers in the file's name that become columns, as in scan_{temperature}K."),
};

const dataEntry = z.union([
  z.string().min(1),
  z.strictObject({ path: z.string().min(1).describe("A file, a folder, a glob or an s3:// URL."), ...readSettings }),
]);

// YAML's .inf is a natural way to write "no bound".
const lowerBound = z.union([z.number(), z.literal(-Infinity), z.null()]);
const upperBound = z.union([z.number(), z.literal(Infinity), z.null()]);

const parameter = z.union([
  z.number().describe("A starting value."),
  z.strictObject({
    value: z.number().optional().describe("The starting value."),
    min: lowerBound.optional().describe("The lowest value allowed; null for no bound."),
    max: upperBound.optional().describe("The highest value allowed; null for no bound."),
    fixed: z.union([z.number(), z.boolean()]).optional().describe("Hold at this number, or at `value` if true."),
    expr: z.string().optional().describe("Tie to other parameters, as in 2 * si.fwhm."),
    shared: z.boolean().optional().describe("Fit one value for all the spectra of the run."),
    prior: z
      .strictObject({ mean: z.number(), sd: z.number().positive() })
      .optional()
      .describe("What is known of it beforehand, as a Gaussian."),
  }),
]);

export const DISTRIBUTION_NAMES = ["gaussian", "lognormal", "schulz", "boltzmann", "uniform", "rectangle"] as const;
const distribution = z.enum(DISTRIBUTION_NAMES).describe("For a key that ends in _pd_type.");

const component = z
  .object({
    type: z.string().optional().describe("A built-in model; `fitmill models` lists them."),
    formula: z.string().optional().describe("A model in the formula language, in place of `type`."),
    file: z.string().optional().describe("For a template: the file that holds its curve."),
  })
  .catchall(z.union([parameter, z.array(parameter), distribution]));

const evenSteps = z.strictObject({ from: z.number(), to: z.number(), steps: z.int().min(2) });
const noiseLevel = z.number().positive();

const study = z.strictObject({
  variants: z
    .record(z.string().min(1), z.record(z.string(), z.unknown()))
    .optional()
    .describe("Named sets of changes, each by path, as in model.si.alpha.fixed. null removes a key."),
  grid: z
    .record(z.string(), z.union([z.array(z.unknown()).min(1), evenSteps]))
    .optional()
    .describe("Values to try in every combination, by path."),
  simulate: z
    .strictObject({
      x: z.strictObject({ from: z.number(), to: z.number(), points: z.int().min(2).max(1_000_000) }),
      truth: z
        .record(z.string(), z.union([z.array(z.number()).min(1), evenSteps]))
        .default({})
        .describe("True values to try, by component.parameter. The others are the recipe's."),
      noise: z.union([noiseLevel, z.array(noiseLevel).min(1)]).describe("Standard deviations of Gaussian noise."),
      repeats: z
        .int()
        .min(2)
        .max(10_000_000)
        .default(200)
        .describe("Spectra for each set of true values and noise level."),
    })
    .optional()
    .describe("Fit simulated spectra in place of data."),
});

const data = z
  .union([dataEntry, z.array(dataEntry).min(1)])
  .optional()
  .describe("Files, folders or globs, relative to the recipe.");

const dataset = z.strictObject({
  data,
  index: z.int().min(0).optional().describe("Take only this spectrum of each file, counting from 0."),
  read: z.strictObject(readSettings).optional().describe("Replaces the same keys of the recipe's read."),
  prepare: prepareSchema.optional().describe("Replaces the same keys of the recipe's prepare."),
  model: z.array(z.string()).min(1).describe("The names of its components."),
  weight: z.number().min(0).optional().describe("Multiplies its residuals; 1 if left out. 0 keeps it out of the cost."),
});

export const recipeSchema = z.strictObject({
  data,
  datasets: z
    .record(z.string(), dataset)
    .refine((datasets) => Object.keys(datasets).length > 0, "needs at least one data set.")
    .optional(),
  read: z
    .strictObject(readSettings)
    .optional()
    .describe("How to read every file, unless its data entry says otherwise."),
  prepare: prepareSchema.prefault({}),
  model: z
    .record(z.string(), component, 'expected named components, as in "peak: {type: gaussian}".')
    .refine((model) => Object.keys(model).length > 0, 'needs at least one component, as in "peak: {type: gaussian}".')
    .meta({ minProperties: 1 })
    .describe("Named components, summed."),
  fit: fitSchema.prefault({}),
  outliers: outlierSchema.optional().describe("How outliers are found. A change refits nothing."),
  study: study.optional().describe("What fitmill study varies."),
});

/** The same for editors, with the components that data sets may hold until `checkRecipe` moves them under `model`. */
export const writtenRecipeSchema = recipeSchema
  .extend({
    model: recipeSchema.shape.model.optional(),
    datasets: z
      .record(
        z.string(),
        dataset.extend({
          model: z
            .union([dataset.shape.model, component, z.record(z.string(), component)])
            .optional()
            .describe("One component, named components, or names from the recipe's model; all of those if left out."),
        }),
      )
      .optional()
      .describe("Named data sets that are fitted together, in place of data."),
  })
  .meta({ anyOf: [{ required: ["model"] }, { required: ["datasets"] }] });

// No object literal can satisfy the inferred type, whose index signature leaves out the text of `type` and `formula`.
export type ComponentInput = Record<string, string | ParameterSpec | ParameterSpec[]>;
type ModelInput = Record<string, ComponentInput>;
type DatasetInput = Omit<z.input<typeof dataset>, "model"> & { model?: ComponentInput | ModelInput | string[] };

/** A recipe as users write it, before the defaults are filled in. */
export type RecipeInput = Omit<z.input<typeof recipeSchema>, "model" | "datasets"> &
  ({ model: ModelInput; datasets?: undefined } | { model?: ModelInput; datasets: Record<string, DatasetInput> });
export type Recipe = z.output<typeof recipeSchema>;
export type ParameterSpec = z.output<typeof parameter>;
export type ComponentSpec = z.output<typeof component>;

/** The fields that decide a fit's numbers. */
export type FitRecipe = Pick<Recipe, "prepare" | "model" | "fit" | "datasets"> & { sharing?: Sharing };
