import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { fitResumably, savedProgressAt } from "../../../activities/fit/resumable-fit.js";
import { createFitter } from "../../../engine/fitter.js";
import { recipeSchema } from "../../../shared/recipe/recipe.js";
import { memorySource } from "../../../shared/storage/byte-source.js";
import { newRun, Workspace } from "../../../shared/storage/run/workspace.js";
import { createStore } from "../../../shared/storage/stores/any-store.js";
import { readParquetStream } from "../../../shared/storage/tables/parquet-stream.js";
import { PEAK as MODEL, peaks } from "../../solvers/simulated.js";
import { temporaryFolder } from "../../temporary-folder.js";
import { columnsOf, npy, PEAK, peakValue, project } from "../fixtures.js";

const withFit = (fit: object) => recipeSchema.parse({ model: PEAK.model, fit });

test("a fit that is cancelled again and again goes on from where it was, to the same numbers", async ({
  onTestFinished,
}) => {
  const fit = {
    method: "cmaes",
    cmaes: { restarts: 1 },
    loss: "log_error",
    mcmc: { steps: 600, keep: 100, chains: true },
  };
  const recipe = recipeSchema.parse({ model: MODEL, fit });
  const fitter = createFitter(recipe, "cpu");
  const request = {
    key: "part",
    recipe,
    batches: [peaks(18, 16, (clean, random) => clean * Math.exp(0.05 * random.normal()))],
  };
  const [whole, broken] = [0, 1].map(() => new Workspace(createStore(), newRun(temporaryFolder())));
  let calls = 0;
  const clock = vi.spyOn(performance, "now").mockImplementation(() => calls);
  onTestFinished(() => clock.mockRestore());
  const expected = await fitResumably(whole, fitter, request, () => void calls++);

  // No attempt is long enough for the fit, nor for the first block of spectra.
  const allowance = Math.floor(calls / 7);
  const attempt = () => {
    const end = calls + allowance;
    return fitResumably(broken, fitter, request, () => {
      if (++calls > end) throw new Error("cancelled");
    });
  };
  let found: unknown;
  for (let attempts = 0; attempts < 12 && !found; attempts++) found = await attempt().catch(() => undefined);
  expect(found).toEqual(expected);
  expect(readdirSync(join(broken.run.out, "chains"))).toEqual(readdirSync(join(whole.run.out, "chains")));

  await broken.store.put(savedProgressAt(broken, "part"), Buffer.from("damaged"));
  await expect(attempt()).rejects.toThrow("cancelled");
});

test("slow fits get a chunk each, though the files were read for quick ones", async () => {
  const { write, run, stored } = project();
  for (let file = 0; file < 10; file++)
    write(
      `data/${file}.npy`,
      npy(1, 60, (_, point) => peakValue(file, point)),
    );
  await run({ recipe: PEAK });
  expect(stored("chunks")).toHaveLength(1);
  await run({ recipe: withFit({ method: "cmaes", cmaes: { restarts: 9, target: 1e9 } }) });
  expect(stored("chunks")).toHaveLength(10);
});

test("chains are written on request, and go with their recipe", async () => {
  const { write, run, out } = project();
  write("data/map.npy", npy(3, 60, peakValue));
  await run({ recipe: withFit({ mcmc: { steps: 300, chains: true } }) });
  const results = await columnsOf(out);
  const file = join(out, results.mcmc_chain[2] as string);
  const chain: Record<string, number[]> = {};
  for await (const columns of readParquetStream(memorySource(file, readFileSync(file))))
    for (const [name, values] of columns) chain[name] = [...(chain[name] ?? []), ...(values as Float64Array)];
  expect(Object.keys(chain).join()).toBe("step,walker,lnp,peak_ampli,peak_x0,peak_fwhm,peak_area,bg_c");
  expect([chain.step[0], chain.step.at(-1), chain.walker.at(-1)]).toEqual([+results.mcmc_burn_in[2] + 1, 300, 31]);
  expect(chain.peak_x0.reduce((a, b) => a + b) / chain.step.length).toBeCloseTo(+results.peak_x0_mcmc_mean[2], 9);

  const notes = write("out/chains/notes.txt", "mine");
  await run({ recipe: PEAK });
  expect([existsSync(file), existsSync(notes)]).toEqual([false, true]);
});
