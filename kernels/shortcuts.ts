import type { PackedSpectra } from "./packed-spectra.js";

/** A fit that is yet to be solved. */
export interface Approaching {
  spectrum: number;
  start: Float64Array;
  lower: Float64Array;
  upper: Float64Array;
}

/** Where steps in single precision have taken a fit. */
export interface HeadStart {
  /** The point to go on from starts at `values[at]`. It lasts until the receiver returns. */
  values: Float64Array;
  at: number;
  iterations: number;
  /** The most that the cost there may be. */
  ceiling: number;
  radius: number;
  /** The last step's length in standard errors, if it was full. */
  lastDistance: number;
}

/** Takes a fit's place in the list, its spectrum's Σ(weight·y)², and its head start if it got one. */
export type ApproachReceiver = (slot: number, signal: number, headStart?: HeadStart) => void;

/** Work around a plain least-squares fit that compiled code does faster than the general code. None decides convergence. */
export interface Shortcuts {
  /**
   * Takes well-conditioned fits to about one step from a minimum, in single precision. `receive` hears of every fit
   * but those whose spectrum is too long to be served.
   */
  approach(
    spectra: PackedSpectra,
    fits: readonly Approaching[],
    settings: { tolerance: number; maxIterations: number },
    checkpoint: () => void,
    receive: ApproachReceiver,
  ): void;
  /** Hands over each fit's sums, which start at `sums[at]` and are laid out as in shared/numerics/residual-sums.ts. */
  sumResiduals(
    spectra: PackedSpectra,
    fits: readonly { spectrum: number; parameters: Float64Array; cost: number }[],
    receive: (spectrum: number, sums: Float64Array, at: number) => void,
  ): void;
  /** Writes (JᵀJ)⁻¹ by rows, with zeros for held parameters. Returns false unless JᵀJ is well conditioned. */
  invert(normal: Float64Array, isHeld: Uint8Array, inverse: Float64Array): boolean;
}
