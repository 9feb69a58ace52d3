/** The largest power of ten that a double holds exactly. */
const MAX_EXACT_POWER = 22;
const POWERS_OF_TEN = Float64Array.from({ length: MAX_EXACT_POWER + 1 }, (_, power) => Number(`1e${power}`));

/** Up to 15 digits always make an exact integer, so they are gathered until they reach this. */
export const FULL_HEAD = 1e14;
const MAX_TAIL_DIGITS = 15;

/**
 * The double nearest to digits × 10^exponent, or NaN where only a full conversion can tell. The digits are those of
 * `head` followed by the `tailDigits` of `tail`.
 *
 * Without a tail both operands are exact, so one operation rounds correctly (Clinger's fast path).
 */
export function decimalToDouble(head: number, tail: number, tailDigits: number, exponent: number): number {
  if (exponent < -MAX_EXACT_POWER || exponent > MAX_EXACT_POWER) return NaN;
  if (tailDigits > 0) return longDecimalToDouble(head, tail, tailDigits, exponent);
  return exponent < 0 ? head / POWERS_OF_TEN[-exponent] : head * POWERS_OF_TEN[exponent];
}

/** NumPy and Python write 17 to 19 digits. A pair of doubles carries about 30, which settles all but near ties. */
function longDecimalToDouble(head: number, tail: number, tailDigits: number, exponent: number): number {
  if (exponent > 0 || tailDigits > MAX_TAIL_DIGITS) return NaN;
  const shift = POWERS_OF_TEN[tailDigits];
  const divisor = POWERS_OF_TEN[-exponent];
  const shifted = head * shift;
  const high = shifted + tail;
  const low = productError(head, shift, shifted) + (tail - (high - shifted));
  const quotient = high / divisor;
  const product = quotient * divisor;
  const correction = (high - product - productError(quotient, divisor, product) + low) / divisor;
  const doubt = quotient * 1e-27;
  const rounded = quotient + (correction + doubt);
  return rounded === quotient + (correction - doubt) ? rounded : NaN;
}

/** a × b − product, exactly, by splitting each factor into halves of 26 bits (Dekker's product). */
function productError(a: number, b: number, product: number): number {
  const aHigh = upperHalf(a);
  const bHigh = upperHalf(b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - product + aHigh * bLow + aLow * bHigh + aLow * bLow;
}

function upperHalf(value: number): number {
  const spread = value * (2 ** 27 + 1);
  return spread - (spread - value);
}
