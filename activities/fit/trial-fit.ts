import type { Device } from "../../shared/protocol/run.js";
import { type SpectrumBatch, sliceBatch } from "../../shared/spectra.js";
import { type RunRef, type StepContext, Workspace } from "../../shared/storage/run/workspace.js";
import { getFitTask } from "./fit-chunk.js";
import { FitterCache } from "./fitter-cache.js";
import { loadChunk } from "./load-chunk.js";

export interface Trial {
  device: Device;
  /** The most spectra to fit. */
  rows: number;
  /** The trial throws if it takes longer. */
  seconds: number;
}

/** Fits the first spectra that the run has to fit, so that the caller can time it, and stores nothing. */
export async function trialFit(
  context: StepContext,
  run: RunRef,
  { device, rows, seconds }: Trial,
): Promise<{ rows: number; description: string }> {
  const deadline = performance.now() + 1000 * seconds;
  const workspace = Workspace.ofTask(context, run);
  const { task, spec } = await getFitTask(workspace, 0);
  const sample: SpectrumBatch[] = [];
  let count = 0;
  for (const batch of (await loadChunk(workspace, task)).batches ?? []) {
    const taken = Math.min(batch.count, rows - count);
    if (taken > 0) sample.push(sliceBatch(batch, 0, taken));
    count += taken;
  }
  if (count === 0) throw new Error("the first chunk could not be loaded");
  const fitter = context.memory.of(FitterCache).fitterFor({ ...spec, device }, task.variant);
  fitter.fit(sample, () => {
    context.checkpoint();
    if (performance.now() > deadline) throw new Error("the trial took too long");
  });
  return { rows: count, description: fitter.device.description };
}
