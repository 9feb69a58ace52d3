import * as z from "zod";

const cmaes = z.strictObject({
  sigma: z.number().positive().max(1000).optional().describe("Multiplies the size of the first steps."),
  popsize: z.int().min(4).max(100_000).optional().describe("Candidates a generation in the first run."),
  mu: z.int().min(1).optional().describe("How many of them are parents; half if left out."),
  generations: z.int().min(1).optional().describe("The most generations in one run."),
  restarts: z.int().min(0).max(12).optional().describe("Further runs, each with twice the population."),
  target: z.number().optional().describe("Stop searching at this cost."),
  history_tolerance: z
    .number()
    .min(0)
    .optional()
    .describe("End a run when the cost has varied by less than this share over its last generations."),
});

const mcmc = z.strictObject({
  walkers: z.int().min(4).max(10_000).optional().describe("More than twice the number of free parameters."),
  steps: z.int().min(10).optional().describe("Take exactly this many; if left out, go on until converged."),
  max_steps: z.int().min(10).optional().describe("Give up converging after this many."),
  move: z.enum(["stretch", "gaussian"]).optional().describe("How a walker's next place is proposed."),
  temperature: z.number().positive().optional().describe("Sample exp(-loss / temperature)."),
  keep: z.int().min(100).max(100_000).optional().describe("The most steps stored; a longer chain is thinned."),
  chains: z.boolean().optional().describe("Write each spectrum's samples to a Parquet file."),
});

// A new key must be optional, with no default here: schedules store their recipe as an earlier release filled it in.
export const fitSchema = z.strictObject({
  method: z
    .enum(["lm", "nelder-mead", "cmaes"])
    .default("lm")
    .describe("Levenberg-Marquardt, a simplex, or a global search."),
  loss: z.enum(["chi2", "poisson", "soft_l1", "log_error"]).default("chi2").describe("What is minimised."),
  tolerance: z
    .number()
    .positive()
    .max(0.1)
    .default(1e-5)
    .describe("Stop when each parameter is this close to the minimum, relative to its value or its error."),
  max_iterations: z.int().min(1).default(1000).describe("Give up on a spectrum after this many steps."),
  seed: z.int().default(0).describe("Of searches, of sampling, and of the noise in simulated studies."),
  starts: z.enum(["fitspy"]).optional().describe("Restart each peak's height from the spectrum, as fitspy does."),
  scale_errors: z
    .boolean()
    .optional()
    .describe("Scale the errors by the reduced chi-square even when there is a sigma."),
  errors: z
    .enum(["robust"])
    .optional()
    .describe("robust: standard errors that allow for noise that is correlated or uneven, from the residuals."),
  rescue: z.boolean().optional().describe("false: never fit a spectrum again from the results of other spectra."),
  resolution: z.boolean().optional().describe("false: ignore the resolution that a file states."),
  precision: z.enum(["double", "single"]).default("double").describe("Of the kernels on an OpenCL device."),
  loss_scale: z.number().positive().optional().describe("The residual at which soft_l1 turns from square to linear."),
  multistart: z.int().min(2).max(100_000).optional().describe("Fit from this many starts, and keep the best."),
  cmaes: cmaes.optional().describe("Settings of the method cmaes."),
  mcmc: z.union([z.boolean(), mcmc]).optional().describe("Sample the posterior around each fit."),
  profile: z
    .union([z.boolean(), z.array(z.string())])
    .optional()
    .describe("Likelihood intervals and upper limits: of these, as component.parameter, or of all if true."),
  significance: z.array(z.string()).optional().describe("Components to test by fitting again without each."),
});

export type FitSettings = z.output<typeof fitSchema>;
export type CmaesSettings = z.output<typeof cmaes>;
export type McmcSettings = z.output<typeof mcmc>;
