import { z } from "zod";

// A new key must be optional, with no default here: schedules store their recipe as an earlier release filled it in.
export const fitSchema = z.strictObject({
  method: z.enum(["lm"]).default("lm").describe("Levenberg-Marquardt."),
  loss: z.enum(["chi2"]).default("chi2").describe("What is minimised."),
  tolerance: z
    .number()
    .positive()
    .max(0.1)
    .default(1e-5)
    .describe("Stop when each parameter is this close to the minimum, relative to its value or its error."),
  max_iterations: z.int().min(1).default(1000).describe("Give up on a spectrum after this many steps."),
  seed: z.int().default(0).describe("Of the noise in simulated studies."),
  starts: z.enum(["fitspy"]).optional().describe("Restart each peak's height from the spectrum, as fitspy does."),
  scale_errors: z
    .boolean()
    .optional()
    .describe("Scale the errors by the reduced chi-square even when there is a sigma."),
  rescue: z.boolean().optional().describe("false: never fit a failed or badly fitting spectrum again."),
  resolution: z.boolean().optional().describe("false: ignore the resolution that a file states."),
  precision: z.enum(["double", "single"]).default("double").describe("Of the kernels on an OpenCL device."),
});
