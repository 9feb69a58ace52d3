import type koffi from "koffi";
import { copy } from "../../shared/numerics/copy.js";
import { SUM } from "../../shared/numerics/residual-sums.js";
import type { Pair } from "../evaluate.js";
import type { KernelModel } from "../kernel.js";
import type { PackedSpectra } from "../packed-spectra.js";
import type { Approaching, ApproachReceiver, Shortcuts } from "../shortcuts.js";
import { JOB } from "./approach-source.js";

/** The Jacobian at the start is kept whole, and a call cannot be cancelled, so one call takes this many of its values. */
const MOST_VALUES = 1 << 24;
const MOST_JOBS = 256;

type Library = ReturnType<typeof koffi.load>;
type NativeFunction = (...input: (number | ArrayBufferView)[]) => number;

export class NativeShortcuts implements Shortcuts {
  private readonly native: Record<"approach" | "residuals" | "invert" | "room", NativeFunction>;
  private readonly jobs: Float64Array;
  private readonly jobSize: number;
  private scratch = new Float64Array(0);

  constructor(
    library: Library,
    private readonly model: KernelModel,
  ) {
    const jobs = "int, double *, int *, double *, double *";
    this.native = {
      approach: library.func(`void fitmill_approach(${jobs}, double, double)`),
      residuals: library.func(`void fitmill_residuals(${jobs})`),
      invert: library.func("int fitmill_invert(double *, uint8_t *, double *, double *)"),
      room: library.func("int fitmill_room(int, int)"),
    };
    this.jobSize = model.parameterCount + 2 * model.freeCount + JOB.size;
    this.jobs = new Float64Array(MOST_JOBS * (this.jobSize + SUM.size));
    this.reserve(0, 0);
  }

  approach(
    spectra: PackedSpectra,
    fits: readonly Approaching[],
    { tolerance, maxIterations }: { tolerance: number; maxIterations: number },
    checkpoint: () => void,
    receive: ApproachReceiver,
  ): void {
    const columns = this.model.freeCount + 1;
    const mostPoints = Math.floor(MOST_VALUES / columns);
    const longest = Math.min(spectra.longest, mostPoints);
    const served = fits.map((_, slot) => slot).filter((slot) => spectra.stride(fits[slot].spectrum) <= mostPoints);
    const atOnce = Math.min(MOST_JOBS, Math.floor(mostPoints / longest));
    for (let first = 0; first < served.length; first += atOnce) {
      checkpoint();
      const some = served.slice(first, first + atOnce);
      const scratch = this.reserve(longest, columns);
      this.write(some.map((slot) => fits[slot]));
      this.native.approach(some.length, this.jobs, spectra.layout, spectra.values, scratch, tolerance, maxIterations);
      this.read(some, receive);
    }
  }

  sumResiduals(
    spectra: PackedSpectra,
    fits: readonly (Pair & { cost: number })[],
    receive: (spectrum: number, sums: Float64Array, at: number) => void,
  ): void {
    const { jobs } = this;
    const sumsAt = this.model.parameterCount + 2;
    const size = sumsAt + SUM.size;
    for (let first = 0; first < fits.length; first += MOST_JOBS) {
      const count = Math.min(MOST_JOBS, fits.length - first);
      for (let i = 0; i < count; i++) {
        copy(fits[first + i].parameters, jobs, i * size);
        jobs[i * size + sumsAt - 2] = fits[first + i].spectrum;
        jobs[i * size + sumsAt - 1] = fits[first + i].cost;
      }
      this.native.residuals(count, jobs, spectra.layout, spectra.values, this.reserve(spectra.longest, 2));
      for (let i = 0; i < count; i++) receive(fits[first + i].spectrum, jobs, i * size + sumsAt);
    }
  }

  invert(normal: Float64Array, isHeld: Uint8Array, inverse: Float64Array): boolean {
    return this.native.invert(normal, isHeld, inverse, this.scratch) === 1;
  }

  private reserve(points: number, columns: number): Float64Array {
    const room = this.native.room(points, columns);
    if (this.scratch.length < room) this.scratch = new Float64Array(room);
    return this.scratch;
  }

  private write(fits: readonly Approaching[]): void {
    const { jobs, jobSize, model } = this;
    for (let i = 0; i < fits.length; i++) {
      const fit = fits[i];
      const job = (i + 1) * jobSize - JOB.size;
      copy(fit.start, jobs, i * jobSize);
      copy(fit.lower, jobs, job - 2 * model.freeCount);
      copy(fit.upper, jobs, job - model.freeCount);
      jobs[job + JOB.spectrum] = fit.spectrum;
      jobs[job + JOB.iterations] = 0;
    }
  }

  private read(slots: readonly number[], receive: ApproachReceiver): void {
    const { jobs, jobSize } = this;
    for (let i = 0; i < slots.length; i++) {
      const job = (i + 1) * jobSize - JOB.size;
      const headStart = {
        values: jobs,
        at: i * jobSize,
        iterations: jobs[job + JOB.iterations] | 0,
        ceiling: jobs[job + JOB.ceiling],
        radius: jobs[job + JOB.radius],
        lastDistance: jobs[job + JOB.lastDistance],
      };
      receive(slots[i], jobs[job + JOB.signal], headStart.iterations === 0 ? undefined : headStart);
    }
  }
}
