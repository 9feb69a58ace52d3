import type { Handle } from "./driver.js";
import { Launcher, type Pace } from "./launcher.js";
import type { ResidentSpectra } from "./resident-spectra.js";
import type { DeviceBuffer, Session } from "./session.js";
import { partsOf, type WorkShape } from "./work-shape.js";

/** The sums of long spectra's parts are added up whenever they fill this much memory. */
const PARTIAL_BYTES = 32 << 20;

/** One run of a frame's kernel. cl/parts.cl explains the buffers. */
export interface FrameWork {
  spectra: ResidentSpectra;
  buffers: Record<"jobs" | "hoisted" | "lookups" | "partial" | "results", DeviceBuffer>;
  gives: "curves" | "sums";
  hoistedStride: number;
  resultStride: number;
  /** The most pairs that there may be, and which of the counts in `jobs` says how many there are. */
  count: number;
  turn: number;
}

/** A program that is built on the frames of cl/, with the kernels that have these names. */
export class FrameProgram<Name extends string> {
  readonly launchers: Record<Name | "add_parts", Launcher>;
  private readonly program: Handle;

  private constructor(
    session: Session,
    readonly shape: WorkShape,
    source: string,
    names: readonly Name[],
  ) {
    this.program = session.build(source);
    const launchers = [...names, "add_parts"].map((name) => [name, new Launcher(session, this.program, name)]);
    this.launchers = Object.fromEntries(launchers);
  }

  /** Builds what `generate` writes, with smaller work-groups if a kernel needs too many registers for the first size. */
  static build<Name extends string, Generated extends { source: string; shape: WorkShape; kernels: readonly Name[] }>(
    session: Session,
    generate: (largestGroup: number) => Generated & { kernels: readonly Name[] },
  ): [FrameProgram<Name>, Generated] {
    for (let { largestGroup } = session.device; ; ) {
      const generated = generate(largestGroup);
      const built = new FrameProgram<Name>(session, generated.shape, generated.source, generated.kernels);
      const launchers = Object.values<Launcher>(built.launchers);
      largestGroup = Math.min(...launchers.map((launcher) => launcher.largestGroup));
      if (largestGroup >= generated.shape.group) return [built, generated];
      for (const launcher of launchers) launcher.release();
      session.release(built.program);
    }
  }

  /** Runs a kernel that takes one work-item for each of `count` things. */
  runEach(name: Name | "add_parts", buffers: DeviceBuffer[], integers: number[], count: number, pace: Pace): void {
    const size = this.shape.group;
    this.launchers[name].run(buffers, integers, { groups: Math.ceil(count / size), size }, pace);
  }

  /** Leaves each pair's curves or sums in `results`. */
  runFrame(name: Name, work: FrameWork, pace: Pace): void {
    const { spectra, buffers, hoistedStride, resultStride, count, turn } = work;
    const { jobs, hoisted, lookups, partial, results } = buffers;
    const { group, team } = this.shape;
    const { longest } = spectra.host;
    const parts = partsOf(this.shape, longest);
    const isPartial = work.gives === "sums" && parts > 1;
    const atOnce = isPartial ? Math.min(count, Math.ceil(PARTIAL_BYTES / (8 * parts * resultStride))) : count;
    results.reserve(8 * count * resultStride);
    if (isPartial) partial.reserve(8 * atOnce * parts * resultStride);
    for (let first = 0; first < count; first += atOnce) {
      const pairs = Math.min(atOnce, count - first);
      const range = [resultStride, parts, first, first + pairs, turn];
      this.launchers[name].run(
        [spectra.layouts, spectra.values, jobs, hoisted, lookups, isPartial ? partial : results],
        [hoistedStride, ...range],
        { groups: Math.ceil((pairs * parts * team) / group), size: group, workEach: Math.ceil(longest / parts / team) },
        pace,
      );
      if (isPartial) this.runEach("add_parts", [jobs, partial, results], range, pairs * resultStride, pace);
    }
  }
}
