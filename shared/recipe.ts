import { z } from "zod";

const column = z.union([z.string(), z.int().min(1)]);

const dataEntry = z.union([
  z.string().min(1),
  z.strictObject({
    path: z.string().min(1).describe("A file, a folder or a glob."),
    x: column
      .optional()
      .describe("The x column, by header or by number from 1; for an array, a file holding its axis."),
    y: column.optional().describe("The y column."),
    sigma: z
      .union([column, z.literal(false)])
      .optional()
      .describe("The column of standard deviations, or false to fit without."),
  }),
]);

// YAML's .inf is a natural way to write "no bound".
const bound = z.union([z.number(), z.literal([Infinity, -Infinity]), z.null()]);

const parameter = z.union([
  z.number().describe("A starting value."),
  z.strictObject({
    value: z.number().optional().describe("The starting value."),
    min: bound.optional(),
    max: bound.optional(),
    fixed: z.union([z.number(), z.boolean()]).optional().describe("Hold at this number, or at `value` if true."),
    expr: z.string().optional().describe("Tie to other parameters, as in 2 * si.fwhm."),
  }),
]);

const component = z
  .object({
    type: z.string().optional().describe("A built-in model; `fitmill models` lists them."),
    formula: z.string().optional().describe("A model in the formula language, in place of `type`."),
  })
  .catchall(z.union([parameter, z.array(parameter)]));

export const recipeSchema = z.strictObject({
  data: z.union([dataEntry, z.array(dataEntry)]).optional(),
  prepare: z
    .strictObject({
      range: z.tuple([z.number(), z.number()]).optional().describe("Fit only these x, ends included."),
    })
    .prefault({}),
  model: z.record(z.string(), component).describe("Named components, summed."),
  fit: z
    .strictObject({
      method: z.enum(["lm"]).default("lm"),
      loss: z.enum(["chi2"]).default("chi2"),
      tolerance: z
        .number()
        .positive()
        .max(0.1)
        .default(1e-12)
        .describe("Stop when the cost can fall by no more than this share of itself."),
      max_iterations: z.int().min(1).default(1000),
      seed: z.int().default(0),
    })
    .prefault({}),
});

export type Recipe = z.output<typeof recipeSchema>;
export type ParameterSpec = z.output<typeof parameter>;
export type ComponentSpec = z.output<typeof component>;

/** The fields that decide a fit's numbers. */
export type FitRecipe = Pick<Recipe, "prepare" | "model" | "fit">;
