// One simulated line profile, searched and sampled by both programs on one core.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { createFitter } from "../engine/fitter.js";
import { seededRandom } from "../shared/numerics/random.js";
import type { RecipeInput } from "../shared/recipe/recipe.js";
import { checkRecipe } from "../shared/recipe/recipe-check.js";
import type { SpectrumBatch } from "../shared/spectra.js";
import { output, pythonWith } from "./peers.js";
import { projectPath } from "./project-path.js";

const PITCH = 100;
const ORDERS = 8;
const ROTATIONS = 41;
const NOISE = 0.05;
const SEEDS = [1, 2, 3];
const SAMPLING = { walkers: 500, steps: 1000 };

/** `variation` is the package's first step. It has the sign of dwz wrong, so that stays at zero. */
const LINE = {
  heights: { truth: [18, 30, 14], start: [22, 22, 22], min: 5, max: 40, variation: 3 },
  langles: { truth: [76, 87, 80], start: [85, 85, 85], min: 65, max: 100, variation: 4 },
  rangles: { truth: [79, 88.5, 74], start: [85, 85, 85], min: 65, max: 100, variation: 4 },
  bot_cd: { truth: 52, start: 48, min: 30, max: 70, variation: 3 },
  dwx: { truth: 1.2, start: 0.6, min: 0, max: 3, variation: 0.2 },
  i0: { truth: 0.5, start: 0.7, min: 0.05, max: 5, variation: 0.14 },
  bkg_cste: { truth: 2, start: 1.4, min: 0.2, max: 20, variation: 0.28 },
};

function eachOf<Result>(values: number | number[], convert: (value: number) => Result): Result | Result[] {
  return Array.isArray(values) ? values.map(convert) : convert(values);
}

function fitterAt(place: "truth" | "start", fit: RecipeInput["fit"]): ReturnType<typeof createFitter> {
  const parameters = Object.entries(LINE).map(([name, { min, max, ...own }]) => [
    name,
    eachOf(own[place], (value) => ({ value, min, max })),
  ]);
  const line = { type: "stacked_trapezoid", ...Object.fromEntries(parameters) };
  return createFitter(checkRecipe({ model: { line }, fit: { loss: "log_error", ...fit } }), "cpu");
}

function measurement(): SpectrumBatch {
  const points = ORDERS * ROTATIONS;
  const qx = Float64Array.from({ length: points }, (_, i) => (2 * Math.PI * (1 + Math.floor(i / ROTATIONS))) / PITCH);
  const qz = qx.map((q, i) => q * Math.tan((Math.PI / 3) * ((2 * (i % ROTATIONS)) / (ROTATIONS - 1) - 1)));
  const random = seededRandom(0);
  const y = fitterAt("truth", {})
    .simulate({ qx, qz })
    .map((clean) => clean * Math.exp(NOISE * random.normal()));
  return { count: 1, points, axes: { qx, qz }, y, variables: {} };
}

function peerProblem({ axes, y }: SpectrumBatch): string {
  const guess = Object.entries(LINE).map(([name, { start, variation }]) => {
    const unit = name.endsWith("angles") ? Math.PI / 180 : 1;
    return [name, { value: eachOf(start, (value) => value * unit), variation: variation * unit }];
  });
  const held = { value: 0, variation: 0 };
  const [qx, qz, intensity] = [axes.qx, axes.qz, y].map((values) => [...values]);
  return JSON.stringify({ qx, qz, intensity, guess: { ...Object.fromEntries(guess), y_start: held, dwz: held } });
}

/** In processor time, which other work on the machine disturbs least. */
function timed(batch: SpectrumBatch, fit: RecipeInput["fit"]): { cost: number; seconds: number } {
  const fitter = fitterAt("start", fit);
  const began = process.cpuUsage();
  const cost = fitter.fit([batch], () => {}).get("cost")?.[0] as number;
  const { user, system } = process.cpuUsage(began);
  return { cost, seconds: (user + system) / 1e6 };
}

export function againstCdsaxs(scratch: string): void {
  const python = pythonWith("bench/cdsaxs/requirements.txt");
  const batch = measurement();
  const problem = join(scratch, "problem.json");
  writeFileSync(problem, peerProblem(batch));
  timed(batch, { method: "cmaes", mcmc: { steps: 100 } });

  for (const seed of SEEDS) {
    const answer = output(python, [projectPath("bench/cdsaxs/peer.py"), problem, String(seed)]);
    const peer: { cost: number; seconds: number; rate: number } = JSON.parse(answer.trim().split("\n").at(-1) ?? "");
    const report = (name: string, { cost, seconds }: { cost: number; seconds: number }): void =>
      console.log(
        `  ${name}: log-error ${cost.toFixed(4)} in ${seconds.toFixed(3)} s, ratio ${(peer.seconds / seconds).toFixed(0)}`,
      );
    console.log(`Seed ${seed}`);
    report("cdsaxs", peer);
    report("fitmill, the whole default search", timed(batch, { method: "cmaes", seed }));
    report(
      "fitmill, stopping at that log-error",
      timed(batch, { method: "cmaes", seed, cmaes: { target: peer.cost } }),
    );
    const rate = (SAMPLING.walkers * SAMPLING.steps) / timed(batch, { seed, mcmc: SAMPLING }).seconds;
    console.log(
      `  MCMC evaluations a second: cdsaxs ${peer.rate.toFixed(0)}, fitmill ${rate.toFixed(0)}, ratio ${(rate / peer.rate).toFixed(1)}`,
    );
  }
}
