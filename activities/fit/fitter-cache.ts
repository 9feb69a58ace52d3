import { createFitter, type Fitter } from "../../engine/fitter.js";
import type { RunSpec } from "../../shared/storage/run/workspace.js";
import { fitIdentity, recipesOf } from "./part-key.js";

/** A thread works through one recipe's chunks at a time, so keeping the last fitter is enough. */
export class FitterCache {
  private last?: { key: string; fitter: Fitter };

  /** The fitter is disposed of when one for another recipe or device is asked for. */
  fitterFor(spec: RunSpec, variant = 0): Fitter {
    const { device } = spec;
    const recipe = recipesOf(spec)[variant];
    const key = `${fitIdentity(recipe)} ${device}`;
    if (this.last?.key === key) return this.last.fitter;
    this.last?.fitter.dispose();
    this.last = undefined;
    this.last = { key, fitter: createFitter(recipe, device) };
    return this.last.fitter;
  }
}
