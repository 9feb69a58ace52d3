// The Faddeeva function w(z) = exp(−z²)·erfc(−iz) at z = u + ia, in three regions of |z|. Its real part is the Voigt profile.
//
// In the core, by Weideman, "Computation of the complex error function", SIAM J. Numer. Anal. 31 (1994) 1497:
//   w = (2·p(Z)·D + 1/√π)·D, with D = 1/(L − iz) and Z = 2L·D − 1, and w′ = 2i/√π − 2z·w.
// In the near and the far wing, by the asymptotic series S = Σₖ (2k − 1)!!/(2z²)ᵏ, with k from 1:
//   w = i(1 + S)/(√π·z), and w′ = −2iS/√π, in which nothing cancels.

/**
 * The wings start at these values of |z|². There the first term left out is at most 7e-15 of w′ in double precision and
 * 6e-6 in single. As a fraction of w it is 2|z|² times smaller, which is about the rounding error.
 */
const SIZES = {
  double: { coreTerms: 40, nearWing: 64, nearTerms: 16, farWing: 256, farTerms: 8 },
  single: { coreTerms: 20, nearWing: 20, nearTerms: 8, farWing: 64, farTerms: 4 },
};

/** Below the real axis the core's error grows as ((L − a)/(L + a)) to the power of its terms. Here it is 1e-9. */
export const LEAST_IMAGINARY_PART = -1;

export interface Approximation {
  /** Weideman's L. */
  scale: number;
  /** The coefficients of p, lowest first. */
  core: number[];
  /** The coefficients of S·z² in 1/z². The far wing needs only the first `farTerms`. */
  wing: number[];
  nearWing: number;
  farWing: number;
  farTerms: number;
}

/** The cosine coefficients, from the first, of (L² + t²)·exp(−t²) in θ, where t = L·tan(θ/2). */
function coreCoefficients(terms: number, scale: number): number[] {
  const samples = 2 * terms;
  const heights = Array.from({ length: samples }, (_, k) => {
    const t = scale * Math.tan((k * Math.PI) / (2 * samples));
    return (k === 0 ? 0.5 : 1) * (scale ** 2 + t * t) * Math.exp(-t * t);
  });
  const cosine = (multiple: number): number => Math.cos(((multiple % (2 * samples)) * Math.PI) / samples);
  return Array.from(
    { length: terms },
    (_, n) => heights.reduceRight((sum, height, k) => sum + height * cosine((n + 1) * k), 0) / samples,
  );
}

function approximation(precision: keyof typeof SIZES): Approximation {
  const { coreTerms, nearTerms, ...regions } = SIZES[precision];
  const scale = Math.sqrt(coreTerms / Math.SQRT2);
  const wing = [0.5];
  for (let k = 1; k < nearTerms; k++) wing.push(wing[k - 1] * (k + 0.5));
  return { scale, core: coreCoefficients(coreTerms, scale), wing, ...regions };
}

export const APPROXIMATIONS = {
  double: approximation("double"),
  single: approximation("single"),
};
