/** Horner's form of the polynomial in `variable` with these coefficients, lowest first. */
export function horner(variable: string, coefficients: readonly number[]): string {
  return coefficients.reduceRight((inner, next) => (inner ? `${next} + ${variable} * (${inner})` : `${next}`), "");
}

export function factorial(n: number): number {
  return n <= 1 ? 1 : n * factorial(n - 1);
}

/** Σ (−variable)ᵏ·size(k), over the first `terms`. */
export function alternating(variable: string, terms: number, size: (k: number) => number): string {
  return horner(
    variable,
    Array.from({ length: terms }, (_, k) => (-1) ** k * size(k)),
  );
}
