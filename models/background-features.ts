import type { Feature } from "./definition.js";

/** Starting values of each kind of background that passes through a spectrum's two ends. */
export function backgroundThrough(
  [from, to]: [number, number],
  [left, right]: [number, number],
): Partial<Record<Feature, number>> {
  const slope = to > from ? (right - left) / (to - from) : 0;
  const [middle, level] = [(from + to) / 2, (left + right) / 2];
  // Ends that are level, or on either side of zero, say nothing of a rate: a gentle fall is then as good as any.
  const fall = left * right > 0 && left !== right ? Math.log(left / right) : 0.01;
  // Steep enough, the curve's value at x = 0 would overflow.
  const decay = Math.sign(fall) * Math.max(Math.abs((to - from) / fall), Math.abs(middle) / 200) || 1;
  const exponent = from > 0 && to > from ? -fall / Math.log(to / from) : 0;
  const height = left * right > 0 ? Math.sign(level) * Math.sqrt(left * right) : level;
  return {
    level,
    intercept: left - slope * from,
    slope,
    decay,
    exponential_amplitude: height * Math.exp(middle / decay),
    exponent,
    power_amplitude: exponent === 0 ? level : height / Math.sqrt(from * to) ** exponent,
  };
}
