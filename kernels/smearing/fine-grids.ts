import type { Kernel, SmearedPair } from "../kernel.js";
import { PackedSpectra } from "../packed-spectra.js";
import type { SmearingMatrix } from "./matrix.js";

/** The finer grids on which the true curve is needed, kept loaded as the spectra of the kernel that computes it. */
export class FineGrids {
  readonly spectra = new PackedSpectra();
  private readonly places = new Map<SmearingMatrix, number>();

  constructor(private readonly kernel: Kernel) {}

  /** In the order of their grids. */
  get matrices(): SmearingMatrix[] {
    return [...this.places.keys()];
  }

  clear(): void {
    this.places.clear();
    this.spectra.clear();
  }

  /** The number of each pair's grid among the kernel's spectra. */
  place(pairs: readonly SmearedPair[]): Int32Array {
    const { spectra, places } = this;
    const before = spectra.count;
    const numbers = Int32Array.from(pairs, ({ matrix }) => {
      if (!places.has(matrix)) places.set(matrix, spectra.add([matrix.q], matrix.q));
      return places.get(matrix) as number;
    });
    if (spectra.count > before) this.kernel.load(spectra);
    return numbers;
  }
}
