export interface QuadratureRule {
  nodes: readonly number[];
  weights: readonly number[];
}

/** The Legendre polynomial of that degree and its derivative at x, by Bonnet's recurrence. */
function legendre(degree: number, x: number): [number, number] {
  let [previous, value] = [1, x];
  for (let n = 2; n <= degree; n++) [previous, value] = [value, ((2 * n - 1) * x * value - (n - 1) * previous) / n];
  return [value, (degree * (previous - x * value)) / ((1 - x) * (1 + x))];
}

/** The rule on [−1, 1] that integrates polynomials of degree below 2·count exactly. */
export function gaussLegendre(count: number): QuadratureRule {
  const nodes = new Array<number>(count);
  const weights = new Array<number>(count);
  for (let i = 0; i < count / 2; i++) {
    let x = Math.cos((Math.PI * (i + 0.75)) / (count + 0.5));
    // Newton's method from this start gains full precision within five steps.
    for (let step = 0; step < 6; step++) {
      const [value, slope] = legendre(count, x);
      x -= value / slope;
    }
    nodes[i] = -x;
    nodes[count - 1 - i] = x;
    weights[i] = weights[count - 1 - i] = 2 / ((1 - x) * (1 + x) * legendre(count, x)[1] ** 2);
  }
  return { nodes, weights };
}
