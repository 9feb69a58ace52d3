/** How noise shows in a loss. */
export interface Scatter {
  /** The rise in the loss that is worth one unit of chi-square. */
  dispersion: number;
  /** The parameters' covariance over (JᵀJ)⁻¹. */
  variance: number;
}

/**
 * The scatter under a loss Σρ(r) with ρ′ = 2ψ: the variance is ⟨ψ²⟩/⟨ψ′⟩² (Huber). ψ may be a step, so its slope is
 * taken across a window that narrows as n^(−1/3). A fit draws `fitted` residuals to zero, and those do not count.
 */
export function robustScatter(residuals: Float64Array, fitted: number, psi: (residual: number) => number): Scatter {
  const freedom = residuals.length - fitted;
  if (freedom < 1) return { dispersion: NaN, variance: NaN };
  const inside = Math.min(0.8, 2 / Math.cbrt(freedom)) * freedom;
  const sizes = residuals.map(Math.abs).sort();
  // A window that ends halfway between two residuals holds a whole number of them.
  const edge = fitted + Math.floor(inside);
  const window = edge > fitted ? (sizes[edge - 1] + sizes[edge]) / 2 : 2 * sizes[edge];
  if (window === 0) return { dispersion: 0, variance: 0 };
  let squares = 0;
  let rise = -2 * fitted * psi(window);
  for (const size of sizes) rise += psi(size + window) - psi(size - window);
  for (let i = 0; i < sizes.length; i++)
    squares += i < fitted && psi(sizes[i]) === psi(window) ? 0 : psi(sizes[i]) ** 2;
  const slope = rise / (2 * window * freedom);
  const dispersion = squares / freedom / slope;
  return { dispersion, variance: dispersion / slope };
}
