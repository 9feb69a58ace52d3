import type koffi from "koffi";
import { type FitBatch, packedPriors, type ResidentSolver, type SolveSettings } from "../fit-batch.js";
import { type KernelModel, triangle } from "../kernel.js";
import type { PackedSpectra } from "../packed-spectra.js";

type NativeFunction = (...input: (number | ArrayBufferView)[]) => number;

/** Where `batch_orders` of solve.c counts the fits that have ended. */
const FINISHED = 8;
/** A native call cannot be cancelled, so each is given the work that should take this long. */
const CALL_MILLISECONDS = 20;
/** A short call is timed poorly, so the work grows from one call to the next by no more than this factor. */
const MOST_GROWTH = 8;

/** The native library's loop over the C step. */
export class NativeSolver implements ResidentSolver {
  private readonly native: Record<"solve" | "room", NativeFunction>;
  private readonly normalSize: number;
  private scratch = new Float64Array(0);
  private normals = new Float64Array(0);
  /** How many points the next call may evaluate the model at. */
  private budget = 1;

  constructor(
    library: ReturnType<typeof koffi.load>,
    model: KernelModel,
    private readonly loaded: () => PackedSpectra,
  ) {
    this.native = {
      solve: library.func(`double fitmill_solve(double *, double *, double *, int *, ${"double *, ".repeat(4)}double)`),
      room: library.func("double fitmill_solver_room(int)"),
    };
    this.normalSize = triangle(model.freeCount + 1);
  }

  solve(batch: FitBatch, settings: SolveSettings, checkpoint: () => void): void {
    const { layout, values, longest } = this.loaded();
    const { count, problems, outcomes } = batch;
    const room = this.native.room(longest);
    if (this.scratch.length < room) this.scratch = new Float64Array(room);
    if (this.normals.length < count * this.normalSize) this.normals = new Float64Array(count * this.normalSize);
    const { scratch, normals } = this;
    // The relative metric is for a fit that has lost its way, and with no step to take there is nothing to shorten.
    const takesShortcuts = settings.shortcuts !== false && settings.metric === "columns" && settings.maxIterations > 0;
    const priors = packedPriors(settings);
    const orders = Float64Array.of(
      count,
      settings.tolerance,
      settings.maxIterations,
      Number(settings.metric === "relative"),
      settings.priors.length,
      Number(settings.measuresResiduals),
      Number(takesShortcuts),
      longest,
      0,
      0,
    );
    while (orders[FINISHED] < count) {
      checkpoint();
      const { budget } = this;
      const began = performance.now();
      const done =
        budget - this.native.solve(orders, problems, priors, layout, values, outcomes, normals, scratch, budget);
      const rate = done / (performance.now() - began);
      if (done > 0)
        this.budget = Math.min(MOST_GROWTH * Math.max(done, budget / MOST_GROWTH), rate * CALL_MILLISECONDS);
    }
  }

  normalsOf(fits: ArrayLike<number>): Float64Array {
    const { normals, normalSize } = this;
    const chosen = new Float64Array(fits.length * normalSize);
    for (let i = 0; i < fits.length; i++)
      chosen.set(normals.subarray(fits[i] * normalSize, (fits[i] + 1) * normalSize), i * normalSize);
    return chosen;
  }
}
