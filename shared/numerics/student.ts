/** A two-sided level, with the normal deviate that has it. */
export interface Level {
  probability: number;
  deviate: number;
}

export const ONE_SIGMA: Level = { probability: 0.6826894921370859, deviate: 1 };
export const NINETY: Level = { probability: 0.9, deviate: 1.6448536269514722 };
export const NINETY_FIVE: Level = { probability: 0.95, deviate: 1.959963984540054 };

/** From here on the series in 1/freedom is good to 1e-5. */
const MANY = 100;

/** The t that |Student's t| stays below at this level. */
export function studentDeviate({ probability, deviate: z }: Level, freedom: number): number {
  if (freedom >= MANY)
    return z + (z ** 3 + z) / (4 * freedom) + (5 * z ** 5 + 16 * z ** 3 + 3 * z) / (96 * freedom ** 2);
  let [low, high] = [0, Math.PI / 2];
  for (let round = 0; round < 50; round++) {
    const angle = (low + high) / 2;
    if (probabilityWithin(angle, freedom) < probability) low = angle;
    else high = angle;
  }
  return Math.sqrt(freedom) * Math.tan(low);
}

/** P(|t| < √freedom·tan(angle)): Abramowitz and Stegun, 26.7.3 and 26.7.4. */
function probabilityWithin(angle: number, freedom: number): number {
  const cosine = Math.cos(angle);
  const isOdd = freedom % 2 === 1;
  let sum = 0;
  for (let power = isOdd ? 1 : 0, term = isOdd ? cosine : 1; power <= freedom - 2; power += 2) {
    sum += term;
    term *= (cosine * cosine * (power + 1)) / (power + 2);
  }
  return isOdd ? (2 / Math.PI) * (angle + Math.sin(angle) * sum) : Math.sin(angle) * sum;
}
