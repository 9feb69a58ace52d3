import type { KernelModel, Precision, Routine } from "../kernel.js";
import type { PackedSpectra } from "../packed-spectra.js";
import type { Handle } from "./driver.js";
import { FrameProgram } from "./frame-program.js";
import { compileHoister, type Hoister } from "./hoisting.js";
import { ResidentSpectra } from "./resident-spectra.js";
import { DeviceBuffer, type Session } from "./session.js";
import { type KernelName, type OpenClProgram, openClProgram } from "./source.js";

/** A model on a device, with its tables and the loaded spectra. All the queues of one kernel share it. */
export class CompiledModel {
  readonly program: FrameProgram<KernelName>;
  readonly plan: OpenClProgram;
  readonly spectra: ResidentSpectra;
  /** The model's tables, for the point loops and for the set-up. In double precision they are one buffer. */
  readonly lookups: Record<"real" | "double", DeviceBuffer>;
  private readonly hoisters: Partial<Record<Routine, Hoister>> = {};
  private hasLookups = false;

  constructor(
    readonly session: Session,
    readonly model: KernelModel,
    readonly precision: Precision,
  ) {
    [this.program, this.plan] = FrameProgram.build(session, (largestGroup) =>
      openClProgram(model, precision, { ...session.device, largestGroup }),
    );
    this.spectra = new ResidentSpectra(session, precision, model.axisCount);
    const double = new DeviceBuffer(session);
    this.lookups = { double, real: precision === "double" ? double : new DeviceBuffer(session) };
  }

  /** Returns once the device has the spectra, whichever queue reads them. */
  load(queue: Handle, spectra: PackedSpectra): void {
    const { lookups, reporting } = this.plan;
    const { double, real } = this.lookups;
    if (!this.hasLookups) {
      if (reporting) double.write(queue, lookups);
      if (real !== double) real.write(queue, Float32Array.from(lookups));
      this.hasLookups = true;
    }
    this.spectra.upload(queue, spectra);
    // A blocking write promises only that the host's copy is free again.
    this.session.finish(queue);
  }

  /** For a device that does not set up the parameters itself. */
  hoisterOf(routine: Routine): Hoister {
    const { steps, hoisting } = this.plan.routines[routine];
    this.hoisters[routine] ??= compileHoister(this.model.graph, steps, hoisting, this.model.parameterCount);
    return this.hoisters[routine];
  }
}
