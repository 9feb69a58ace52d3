import { describe, expect, test, vi } from "vitest";
import { KernelFitter } from "../../engine/kernel-fitter.js";
import { SpectrumProblemBuilder } from "../../engine/problem.js";
import { newProgress } from "../../engine/progress.js";
import type { ResidentSolver } from "../../kernels/fit-batch.js";
import type { Kernel } from "../../kernels/kernel.js";
import { selectKernel } from "../../kernels/select.js";
import { composeModel } from "../../models/compose.js";
import { DeviceError } from "../../shared/errors.js";
import { seededRandom } from "../../shared/numerics/random.js";
import type { Columns } from "../../shared/protocol/fit-results.js";
import { recipeSchema } from "../../shared/recipe/recipe.js";
import { type SpectrumBatch, sliceBatch } from "../../shared/spectra.js";
import { finish } from "../../solvers/lock-step.js";
import { withLoss } from "../../solvers/losses.js";
import { hasOpenCl } from "../kernels/opencl/device.js";
import { fitRows, spectrum } from "./fitting.js";

const POINTS = 90;
const ROWS = 60;
const PEAK = { type: "lorentzian", ampli: { value: 50, min: 0 }, x0: 30, fwhm: 6 };
const MODEL = { p: PEAK, bg: { type: "constant", c: { value: 15, min: 0 } } };
const WITH_PRIOR = { ...MODEL, p: { ...PEAK, fwhm: { value: 6, prior: { mean: 5, sd: 0.2 } } } };

interface Data {
  heightOf?: (row: number) => number;
  ground?: number;
  second?: number;
  hasSigma?: boolean;
  from?: number;
}

/** Counts, with a few bad spectra among them: dead, missing, gapped, spiked twice, and clipped. */
function spectra({ heightOf = () => 80, ground = 20, second = 0, hasSigma, from = 0 }: Data = {}): SpectrumBatch {
  const random = seededRandom(7);
  const wait = (): number => -Math.log(random.uniform(0, 1));
  const line = (point: number, centre: number): number => 1 / (1 + ((point - centre) / 3) ** 2);
  const y = Float64Array.from({ length: ROWS * POINTS }, (_, at) => {
    const mean = ground + heightOf(Math.floor(at / POINTS)) * line(at % POINTS, 31) + second * line(at % POINTS, 61);
    let count = 0;
    for (let time = wait(); time < mean; time += wait()) count++;
    return count;
  });
  y.fill(0, 3 * POINTS, 4 * POINTS).fill(NaN, 7 * POINTS, 8 * POINTS + 12);
  y[11 * POINTS + 50] += 400;
  y[11 * POINTS + 80] += 200;
  y.fill(130.5, 13 * POINTS + 29, 13 * POINTS + 34);
  const x = Float64Array.from({ length: POINTS }, (_, point) => from + point);
  const sigma = hasSigma ? y.map((count) => Math.sqrt(count + 1)) : undefined;
  return { count: ROWS, points: POINTS, axes: { x }, y, sigma, variables: {} };
}

/** They measure the residuals before a fit's last and shortest step, and the host does so after it. */
function withoutShortcuts(kernel: Kernel): Kernel {
  const inner = kernel.resident as ResidentSolver;
  const resident: ResidentSolver = {
    solve: (batch, settings, checkpoint) => inner.solve(batch, { ...settings, shortcuts: false }, checkpoint),
    normalsOf: (fits) => inner.normalsOf(fits),
  };
  return Object.assign(kernel, { resident });
}

/** Any post-fit step, even one that does nothing, sends every fit to the host. */
function fitterFor(
  written: object,
  path: "arrays" | "host",
  change = (kernel: Kernel): Kernel => kernel,
): KernelFitter {
  const recipe = recipeSchema.parse(written);
  const model = composeModel(recipe.model);
  return new KernelFitter(recipe, {
    model,
    kernel: change(withoutShortcuts(selectKernel(withLoss(model, recipe.fit), "cpu").kernel)),
    builder: new SpectrumProblemBuilder(recipe, model),
    postFitSteps: path === "host" ? [() => ({ numbers: [], run: () => [] })] : [],
  });
}

function run(fitter: KernelFitter, batches: SpectrumBatch[], progress = newProgress()): typeof progress {
  finish(fitter.fitInSteps(batches, () => {}, progress));
  return progress;
}

/** Both paths take the same steps, and differ only in the order of their sums. */
function expectSameRows(found: Columns, wanted: Columns, errorTolerance: number): void {
  expect([...found.keys()]).toEqual([...wanted.keys()]);
  for (const [name, column] of wanted) {
    const own = found.get(name) as typeof column;
    const tolerance = name.endsWith("_err") ? errorTolerance : 1e-8;
    const isNear = (value: number, row: number): boolean => Math.abs(value / Number(column[row]) - 1) < tolerance;
    const rounded =
      own instanceof Float64Array ? own.map((value, row) => (isNear(value, row) ? Number(column[row]) : value)) : own;
    expect(rounded, name).toEqual(column);
  }
}

const TIED = { ...MODEL, q: { type: "lorentzian", ampli: 30, x0: { expr: "p.x0 + 30" }, fwhm: { expr: "p.fwhm" } } };
const BARE: Data = { heightOf: (row) => (row % 2) * 60 };
/** The last entry is the most fits that may go to the host. */
const CASES: [string, object, Data, number][] = [
  ["one peak", { model: MODEL }, {}, 4],
  ["no starts", { model: { ...MODEL, p: { type: "lorentzian", ampli: { min: 0 } } } }, {}, 4],
  ["ties and areas", { model: TIED }, { second: 40 }, 4],
  ["a bound that holds", { model: { ...MODEL, p: { ...PEAK, fwhm: { value: 4, max: 5.8 } } } }, {}, 4],
  ["a bound far from zero", { model: { ...MODEL, p: { ...PEAK, x0: { value: 9030, max: 9031 } } } }, { from: 9000 }, 4],
  ["sigma", { model: MODEL }, { hasSigma: true }, 4],
  ["scaled errors", { model: MODEL, fit: { scale_errors: true } }, { hasSigma: true }, 4],
  [
    "masks",
    {
      model: MODEL,
      prepare: { exclude: [70, 75], mask: { below: 14 }, spikes: true, normalize: "max", noise: "estimate" },
    },
    {},
    4,
  ],
  [
    "fitspy's starts",
    { model: MODEL, fit: { starts: "fitspy" }, prepare: { baseline: "snip", mask: { below_noise: 3 } } },
    BARE,
    58,
  ],
  ["absent peaks", { model: MODEL }, BARE, 20],
  ["a broad peak", { model: MODEL, prepare: { range: [23, 38] } }, { heightOf: () => 300 }, 8],
  ["too few steps", { model: MODEL, fit: { max_iterations: 2 } }, {}, 58],
  ["a prior with sigma", { model: WITH_PRIOR }, { hasSigma: true }, 4],
  ["a prior without sigma", { model: WITH_PRIOR }, {}, 58],
  ["a noise model", { model: MODEL, prepare: { noise: { read: 1, gain: 1 } } }, {}, 58],
  ["the Poisson loss", { model: MODEL, fit: { loss: "poisson" } }, {}, 4],
  ["few counts", { model: MODEL, fit: { loss: "poisson" } }, { ground: 0.5, heightOf: () => 15 }, 8],
  [
    "scaled counts",
    { model: MODEL, fit: { loss: "poisson", scale_errors: true }, prepare: { normalize: { to: 100 } } },
    {},
    4,
  ],
];

describe.each(CASES)("with %s", (_, recipe, data, mostOnHost) => {
  const batch = spectra(data);

  test("the arrays give the host's rows, and leave it few fits", () => {
    const [found, wanted] = [run(fitterFor(recipe, "arrays"), [batch]), run(fitterFor(recipe, "host"), [batch])];
    // Under a prior the host takes JᵀJ after the last step and not before. That step is up to 30 tolerances long.
    expectSameRows(found.columns, wanted.columns, "model" in recipe && recipe.model === WITH_PRIOR ? 3e-4 : 1e-8);
    expect(wanted.hostFits).toBe(
      (wanted.columns.get("status") as string[]).filter((each) => each !== "skipped").length,
    );
    expect(found.hostFits).toBeLessThanOrEqual(mostOnHost);
  });

  test("a row does not depend on its batch", () => {
    const fitter = fitterFor(recipe, "arrays");
    const together = run(fitter, [sliceBatch(batch, 0, 9), sliceBatch(batch, 9, ROWS)]).columns;
    const alone = Array.from({ length: ROWS }, (_, row) => run(fitter, [sliceBatch(batch, row, row + 1)]).columns);
    for (const [name, column] of together)
      expect(
        alone.map((row) => row.get(name)?.[0]),
        name,
      ).toEqual([...column]);
  });
});

test.each(["js", "cpu", ...(hasOpenCl ? ["opencl"] : [])])(
  "on %s, a second spike is found, at either end too",
  (device) => {
    const x = Array.from({ length: POINTS }, (_, point) => point);
    const random = seededRandom(1);
    const places = [0, 44, 55, POINTS - 1];
    const batches = places.map((place) => {
      const spikes = { 50: 100, 53: 60, [place]: -40 };
      return spectrum(
        x,
        x.map((point) => 20 + 80 / (1 + ((point - 20) / 3) ** 2) + random.normal() + (spikes[point] ?? 0)),
      );
    });
    const rows = fitRows({ model: { ...MODEL, p: { ...PEAK, x0: 20 } } }, batches, device);
    expect(rows.map((row) => [row.residual_x, row.residual_x_2])).toEqual(places.map((place) => [50, place]));
    for (const row of rows) expect(Math.abs(row.residual_spike_2 / row.residual_spike - 0.4)).toBeLessThan(0.06);
  },
);

test("a height that rests at zero is an ordinary fit", () => {
  const { columns, hostFits } = run(fitterFor({ model: MODEL }, "arrays"), [
    sliceBatch(spectra({ heightOf: () => -8 }), 20, ROWS),
  ]);
  const resting = (columns.get("reason") as string[]).filter((reason) =>
    reason.endsWith("on a bound: p_ampli, p_area; not determined by the data: p_x0, p_fwhm"),
  );
  expect(resting.length).toBeGreaterThan(20);
  expect(hostFits).toBeLessThanOrEqual(40 - resting.length);
});

/** In blocks of eight. The solver does its work and then calls `after`, which may throw. */
function fragile(after: () => void, recoverFrom?: Kernel["recoverFrom"]): (kernel: Kernel) => Kernel {
  return (kernel) => {
    const inner = kernel.resident as ResidentSolver;
    const resident: ResidentSolver = {
      solve(...input) {
        inner.solve(...input);
        after();
      },
      normalsOf(fits) {
        after();
        return inner.normalsOf(fits);
      },
    };
    return Object.assign(kernel, { resident, blockSize: () => 8 }, recoverFrom && { recoverFrom });
  };
}

test.each(["vanishes", "recovers"])("a device that fails at any call and %s loses no row", (fate) => {
  const recipe = { model: MODEL, fit: { loss: "poisson" }, prepare: { spikes: { fit: true } } };
  const batches = [sliceBatch(spectra(BARE), 0, 24)];
  let calls = 0;
  const wanted = run(
    fitterFor(
      recipe,
      "arrays",
      fragile(() => void calls++),
    ),
    batches,
  );
  expect(calls).toBeGreaterThan(6);
  const sound = fitterFor(recipe, "arrays");
  let left = 0;
  const fail = (): void => {
    if (left-- === 0) throw new DeviceError("it is gone.");
  };
  const failing = fitterFor(recipe, "arrays", fragile(fail, fate === "recovers" ? () => {} : undefined));
  for (let call = 0; call < calls; call++) {
    const progress = newProgress();
    left = call;
    if (fate === "vanishes") expect(() => run(failing, batches, progress)).toThrow("it is gone");
    expect(run(fate === "vanishes" ? sound : failing, batches, progress)).toEqual(wanted);
  }
});

test("a large block can be cancelled while it is being prepared", () => {
  const load = vi.fn();
  const large = (kernel: Kernel): Kernel => Object.assign(kernel, { load, blockSize: () => 1e6 });
  const { y, ...batch } = spectra();
  const copies = 30;
  const long = {
    ...batch,
    count: copies * ROWS,
    y: Float64Array.from({ length: copies * y.length }, (_, at) => y[at % y.length]),
  };
  const fitter = fitterFor({ model: MODEL }, "arrays", large);
  const cancel = (): void => {
    throw new Error("cancelled");
  };
  expect(() => fitter.fit([long], cancel)).toThrow("cancelled");
  expect(() => fitter.fit([sliceBatch(long, 0, 1), sliceBatch(long, 1, 2)], cancel)).toThrow("cancelled");
  expect(load).not.toHaveBeenCalled();
});
