import * as z from "zod";

const interval = z
  .tuple([z.number(), z.number()], "expected two numbers, as in [490, 550].")
  .refine(([low, high]) => low < high, "the first number must be below the second, as in [490, 550].");

/** One interval or several. A list of lists is told from a pair first, so that a fault is reported in the form meant. */
const intervals = z.union(
  [interval, z.array(interval).min(1)],
  "expected two numbers, as in [490, 550], or a list of such pairs.",
);

const smoothness = z.number().positive().optional().describe("How stiff the curve is; 1e5 by default.");
const iterations = z.int().min(1).max(1000).optional();
const tolerance = z.number().positive().optional().describe("Stop when the weights change by less than this share.");
const halfWindow = z.int().min(1).optional().describe("In points; found from each spectrum by default.");
const degree = z.int().min(0).max(20).optional();
const anchors = {
  x: z.array(z.number()).min(1).describe("Where the baseline is pinned."),
  y: z.array(z.number()).min(1).optional().describe("Its values there; by default each spectrum's own."),
  smooth: z
    .number()
    .min(0)
    .max(1000)
    .optional()
    .describe("Read the spectrum after Gaussian smoothing this many points wide."),
};

const method = <Name extends string, Shape extends z.ZodRawShape>(name: Name, shape: Shape) =>
  z.strictObject({ method: z.literal(name), ...shape });

const SELF_STARTING = [
  method("arpls", { lambda: smoothness, tolerance, iterations }),
  method("asls", { lambda: smoothness, asymmetry: z.number().gt(0).lt(1).optional(), tolerance, iterations }),
  method("airpls", { lambda: smoothness, tolerance, iterations }),
  method("snip", { half_window: halfWindow, order: z.literal([2, 4, 6, 8]).optional() }),
  method("modpoly", { degree }),
  method("imodpoly", { degree }),
  method("rubberband", { lambda: z.number().positive().optional().describe("Smooth the band, this stiffly.") }),
  method("mor", { half_window: halfWindow }),
  method("rolling_ball", { half_window: halfWindow }),
  method("noise_median", { half_window: halfWindow, smooth: anchors.smooth }),
  method("sonneveld_visser", { iterations }),
  method("fitspy_arpls", { lambda: smoothness }),
] as const;

const baselineSettings = z
  .discriminatedUnion("method", [
    ...SELF_STARTING,
    method("linear", anchors),
    method("polynomial", { ...anchors, degree }),
  ])
  .refine((spec) => !("y" in spec) || !spec.y || spec.y.length === spec.x.length, "x and y must be equally long.");

const normalisation = z.strictObject({
  by: z.enum(["max", "area"]).default("max"),
  range: interval.optional().describe("Measure it here only."),
  around: z.number().optional().describe("Measure it within ten mean steps of this x."),
  to: z.number().positive().default(1),
});

const spikes = z.strictObject({
  threshold: z
    .union([z.number().positive(), z.literal(false)])
    .default(8)
    .describe("In standard deviations of the noise; false for none."),
  width: z.int().min(1).max(20).default(3).describe("The widest spike, in points."),
  across_map: z
    .number()
    .min(1)
    .optional()
    .describe("Also points above this many times the file's sixth highest value at that x."),
  indices: z.array(z.int().min(0)).optional().describe("Also these points, counted from 0 in order of x."),
  fit: z
    .boolean()
    .default(false)
    .describe("Fit the spikes all the same, and only keep them from the baseline and the scale."),
});

const noiseModel = z
  .strictObject({
    read: z.number().min(0).optional().describe("The standard deviation where there is no signal; 0 if left out."),
    gain: z.number().min(0).optional().describe("The variance that one unit of signal adds; 0 if left out."),
    offset: z.number().optional().describe("The value that is read where there is no signal; 0 if left out."),
  })
  .refine(({ read = 0, gain = 0 }) => read > 0 || gain > 0, "read or gain must be above zero.");

export const prepareSchema = z.strictObject({
  range: intervals.optional().describe("Fit only these x, ends included."),
  exclude: intervals.optional().describe("Leave these x out, ends included."),
  spikes: z.union([z.boolean(), spikes]).optional().describe("Leave cosmic rays out."),
  baseline: z
    .union([z.enum(SELF_STARTING.map(({ shape }) => shape.method.value)), baselineSettings])
    .optional()
    .describe("Subtract a baseline before fitting."),
  normalize: z.union([z.enum(["max", "area"]), normalisation]).optional(),
  noise: z
    .union([z.enum(["estimate", "poisson"]), noiseModel])
    .optional()
    .describe("Where sigma comes from when the file has none."),
  mask: z
    .strictObject({
      below: z.number().optional().describe("Leave out prepared values below this."),
      below_noise: z
        .number()
        .positive()
        .optional()
        .describe("Leave out prepared values below this many noise amplitudes."),
      saturation: z.number().optional().describe("Leave out values that were read as this or more."),
    })
    .optional(),
});

export type PrepareSpec = z.output<typeof prepareSchema>;
export type BaselineSpec = z.output<typeof baselineSettings>;
export type NoiseSpec = z.output<typeof noiseModel>;
export type Interval = z.output<typeof interval>;

export function intervalsOf(given: Interval | Interval[] | undefined): Interval[] {
  return given === undefined ? [] : Array.isArray(given[0]) ? (given as Interval[]) : [given as Interval];
}

/** The settings with their short forms written out. */
export function expandPrepare({ spikes: given, baseline, normalize }: PrepareSpec): {
  spikes?: z.output<typeof spikes>;
  baseline?: BaselineSpec;
  normalize?: z.output<typeof normalisation>;
} {
  return {
    spikes: given === true ? spikes.parse({}) : given || undefined,
    baseline: typeof baseline === "string" ? { method: baseline } : baseline,
    normalize: typeof normalize === "string" ? normalisation.parse({ by: normalize }) : normalize,
  };
}
