import * as z from "zod";

const OUTLIER_TESTS = ["fit", "population", "combination", "neighbours"] as const;

export const outlierSchema = z.strictObject({
  false_discovery_rate: z
    .number()
    .positive()
    .max(0.5)
    .default(0.05)
    .describe("The share of the flags that may be chance alone, allowing for the number of tests."),
  detection: z.number().min(0).default(3).describe("A peak is detected if its height is this many standard errors."),
  tests: z
    .array(z.enum(OUTLIER_TESTS))
    .default([...OUTLIER_TESTS])
    .describe("The tests to make."),
  regions: z.boolean().optional().describe("false: do not look for small patches that are unlike their surroundings."),
  parameters: z.array(z.string()).optional().describe("The result columns to test; all the fitted ones if left out."),
});

export type OutlierSettings = z.output<typeof outlierSchema>;
