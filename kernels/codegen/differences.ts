// Derivatives of external functions, by the same rule in TypeScript and in C: a central difference or, where the
// function is not finite on one side, a second-order difference on the other.
import type { ExternalFunction } from "../graph/external.js";
import type { Precision } from "../kernel.js";

/**
 * The step is `fraction` of the input, and stops shrinking at `floor` times the input's usual size. In double precision it
 * is the cube root of the rounding error; in single that would be too coarse for a narrow peak or a fast oscillation.
 */
const STEPS: Record<Precision, { fraction: number; floor: number }> = {
  double: { fraction: 2 ** -18, floor: 2 ** -10 },
  single: { fraction: 2 ** -11, floor: 2 ** -2 },
};

export function smallestStep(fn: ExternalFunction, along: number, precision: Precision): number {
  const { fraction, floor } = STEPS[precision];
  return fraction * floor * (Math.abs(fn.scales?.[along] ?? 1) || 1);
}

/** The derivative as a function of the inputs, which it changes. */
export function slopeOf(fn: ExternalFunction, along: number): (inputs: Float64Array) => number {
  const smallest = smallestStep(fn, along, "double");
  const at = (inputs: Float64Array, value: number): number => {
    inputs[along] = value;
    return fn.call(inputs);
  };
  return (inputs) => {
    const centre = inputs[along];
    const step = Math.max(STEPS.double.fraction * Math.abs(centre), smallest);
    const high = centre + step;
    const low = centre - step;
    const above = at(inputs, high);
    const below = at(inputs, low);
    if (Number.isFinite(above) === Number.isFinite(below)) return (above - below) / (high - low);
    const [near, reach] = Number.isFinite(above) ? [above, high - centre] : [below, low - centre];
    const here = at(inputs, centre);
    return (4 * (near - here) - (at(inputs, centre + 2 * reach) - here)) / (2 * reach);
  };
}

/** C for `name(inputs, along, smallest)`, the derivative of `symbol`. One call in a loop keeps it from being inlined four times. */
export function slopeSource(name: string, symbol: string, precision: Precision): string {
  const [real, suffix] = precision === "single" ? ["float", "f"] : ["double", ""];
  return `static ${real} ${name}(${real} *inputs, int along, ${real} smallest) {
  const ${real} centre = inputs[along], step = fmax(${STEPS[precision].fraction}${suffix} * fabs(centre), smallest);
  ${real} at[4] = {centre + step, centre - step, centre, centre}, found[4];
  int side = 0;
  for (int i = 0; i < 4; i++) {
    if (i == 2) {
      if (!isfinite(found[0]) == !isfinite(found[1])) return (found[0] - found[1]) / (at[0] - at[1]);
      side = !isfinite(found[0]);
      at[3] = centre + 2 * (at[side] - centre);
    }
    inputs[along] = at[i];
    found[i] = ${symbol}(inputs);
  }
  return (4 * (found[side] - found[2]) - (found[3] - found[2])) / (2 * (at[side] - centre));
}`;
}
