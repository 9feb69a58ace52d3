import type { PackedSpectra } from "./packed-spectra.js";

/** A fit that is yet to be solved. */
export interface Approaching {
  readonly fit: { spectrum: number; start: Float64Array; lower: Float64Array; upper: Float64Array };
  /** Is set to Σ(weight·y)², unless the spectrum is too long to be served. */
  signal: number;
  /** Is overwritten with the point to go on from, if there is one. */
  readonly parameters: Float64Array;
  /** The cost there is at most `ceiling`. `lastDistance` is the last step's length in standard errors, if it was full. */
  takeOver(iterations: number, ceiling: number, radius: number, lastDistance: number): void;
}

/** Work around a plain least-squares fit that compiled code does faster than the general code. None decides convergence. */
export interface Shortcuts {
  /** Takes well-conditioned fits to about one step from a minimum, in single precision. It leaves the others alone. */
  approach(
    spectra: PackedSpectra,
    fits: readonly Approaching[],
    settings: { tolerance: number; maxIterations: number },
    checkpoint: () => void,
  ): void;
  /** Hands over each fit's sums, which start at `sums[at]` and are laid out as in shared/residual-sums.ts. */
  sumResiduals(
    spectra: PackedSpectra,
    fits: readonly { spectrum: number; parameters: Float64Array; cost: number }[],
    receive: (spectrum: number, sums: Float64Array, at: number) => void,
  ): void;
  /** Writes (JᵀJ)⁻¹ by rows, with zeros for held parameters. Returns false unless JᵀJ is well conditioned. */
  invert(normal: Float64Array, isHeld: Uint8Array, inverse: Float64Array): boolean;
}
