import { evaluate, type Pair } from "../../kernels/evaluate.js";
import { createJsKernel } from "../../kernels/js/js-kernel.js";
import {
  type Device,
  type Evaluation,
  type Kernel,
  type KernelModel,
  type Routine,
  resultStride,
  triangle,
} from "../../kernels/kernel.js";
import { PackedSpectra } from "../../kernels/packed-spectra.js";
import { slopesKernelOf } from "../../kernels/slopes-kernel.js";

/** One data set's part in a joint cost. */
export interface Term {
  kernel: Kernel;
  /** Where each of its parameters is in the joint vector. */
  places: Int32Array;
  /** The packed weights already hold it. At 0 the term has no points. */
  weight: number;
  /** What marks its points. */
  number: number;
}

type TermPair = Pair & { slot: number };
/** `offsets` says where its points begin in each group. */
type LoadedTerm = Term & { packed: PackedSpectra; offsets: number[]; pairs: TermPair[] };

/**
 * The sum of several kernels' costs. A packed spectrum is a group: the terms' points end to end. Its last axis gives
 * the number of each point's term, and the others are that term's own.
 */
export class JointKernel implements Kernel, Evaluation {
  readonly evaluations = [this];
  readonly capacity: number;
  readonly device: Device;
  readonly spectra: Int32Array;
  readonly parameters: Float64Array;
  private results = new Float64Array(0);
  private groups = new PackedSpectra();
  private readonly counted: LoadedTerm[];

  constructor(
    readonly model: KernelModel,
    private readonly terms: readonly Term[],
  ) {
    this.device = terms[0].kernel.device;
    this.capacity = Math.min(...terms.map(({ kernel }) => kernel.evaluations[0].capacity));
    this.spectra = new Int32Array(this.capacity);
    this.parameters = new Float64Array(this.capacity * model.parameterCount);
    this.counted = terms
      .filter(({ weight }) => weight > 0)
      .map((term) => ({ ...term, packed: new PackedSpectra(), offsets: [], pairs: [] }));
  }

  blockSize(points: number): number {
    return Math.min(...this.terms.map(({ kernel }) => kernel.blockSize(points)));
  }

  load(groups: PackedSpectra): void {
    this.groups = groups;
    for (const { kernel, number, packed, offsets } of this.counted) {
      const axisNumbers = [...Array(Math.max(1, kernel.model.axisCount)).keys()];
      packed.clear();
      for (let group = 0; group < groups.count; group++) {
        const owners = groups.axis(group, this.model.axisCount - 1);
        const [start, end] = [owners.indexOf(number), owners.lastIndexOf(number) + 1];
        offsets[group] = start;
        packed.add(
          axisNumbers.map((axis) => groups.axis(group, axis).subarray(start, end)),
          groups.run(group, "measured").subarray(start, end),
          groups.run(group, "weight").subarray(start, end),
        );
      }
      kernel.load(packed);
    }
  }

  start(routine: Routine, count: number): void {
    const stride = resultStride(routine, this.model, this.groups);
    if (this.results.length < count * stride) this.results = new Float64Array(count * stride);
    const results = this.results.fill(0, 0, count * stride);
    for (const term of this.counted) {
      const { packed, offsets } = term;
      evaluate(term.kernel, packed, routine, this.pairsOf(term, count), ({ spectrum, slot }, values, at) => {
        if (routine === "cost") results[slot] += values[at];
        else if (routine === "normal" && this.model.givesSlopes)
          this.addSlopes(term, spectrum, values, at, slot * stride);
        else if (routine === "normal") this.addNormal(term, values, at, slot * stride);
        else results.set(values.subarray(at, at + packed.points(spectrum)), slot * stride + offsets[spectrum]);
      });
    }
  }

  wait(): Float64Array {
    return this.results;
  }

  refine(pairs: readonly Pair[]): ReadonlySet<number> {
    return new Set(
      this.counted.flatMap(({ kernel, places }) => [
        ...(kernel.refine?.(
          pairs.map(({ spectrum, parameters }) => ({
            spectrum,
            parameters: Float64Array.from(places, (place) => parameters[place]),
          })),
        ) ?? []),
      ]),
    );
  }

  onHost(): Kernel {
    const onHost = ({ kernel }: Term): Kernel => kernel.onHost?.() ?? createJsKernel(kernel.model);
    return new JointKernel(
      this.model,
      this.counted.map((term) => ({ ...term, kernel: onHost(term) })),
    );
  }

  withSlopes(): Kernel | undefined {
    const terms = this.counted.flatMap((term) => {
      const kernel = slopesKernelOf(term.kernel);
      return kernel ? [{ ...term, kernel }] : [];
    });
    if (terms.length < this.counted.length) return undefined;
    return new JointKernel({ ...this.model, loss: undefined, givesSlopes: true }, terms);
  }

  recoverFrom(error: unknown): void {
    for (const { kernel } of this.counted) kernel.recoverFrom(error);
  }

  dispose(): void {
    for (const { kernel } of this.terms) kernel.dispose();
  }

  /** The pairs in hand, as one term sees them. */
  private pairsOf({ places, pairs }: LoadedTerm, count: number): TermPair[] {
    for (let slot = 0; slot < count; slot++) {
      const parameters = pairs[slot]?.parameters ?? new Float64Array(places.length);
      for (let j = 0; j < places.length; j++)
        parameters[j] = this.parameters[slot * this.model.parameterCount + places[j]];
      pairs[slot] = { spectrum: this.spectra[slot], parameters, slot };
    }
    return pairs.slice(0, count);
  }

  /** A term's slopes, and then its curve, go to its own points of the joint ones. */
  private addSlopes(term: LoadedTerm, group: number, values: Float64Array, from: number, to: number): void {
    const { kernel, places, packed, offsets } = term;
    const { freeCount } = kernel.model;
    for (let j = 0; j <= freeCount; j++) {
      const start = from + j * packed.stride(group);
      const place = j < freeCount ? places[j] : this.model.freeCount;
      const run = values.subarray(start, start + packed.points(group));
      this.results.set(run, to + place * this.groups.stride(group) + offsets[group]);
    }
  }

  /** Places ascend among the free parameters, so a lower triangle stays one. The residual is the last row of both. */
  private addNormal({ kernel, places }: Term, values: Float64Array, from: number, to: number): void {
    const { freeCount } = kernel.model;
    const placeOf = (j: number): number => (j < freeCount ? places[j] : this.model.freeCount);
    for (let i = 0, at = from; i <= freeCount; i++) {
      const row = to + triangle(placeOf(i));
      for (let j = 0; j <= i; j++) this.results[row + placeOf(j)] += values[at++];
    }
  }
}
