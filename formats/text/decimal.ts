// Decimal digits to the nearest double. Each function gives NaN where only a full conversion can tell.

/** The largest power of ten that a double holds exactly. */
const MAX_EXACT_POWER = 22;
const POWERS_OF_TEN = Float64Array.from({ length: MAX_EXACT_POWER + 1 }, (_, power) => Number(`1e${power}`));

/** So many digits always make an integer that a double holds exactly. */
const EXACT_DIGITS = 15;
export const INT32_DIGITS = 9;
const ZERO = 0x30;

/** Both operands are exact, so one operation rounds correctly (Clinger's fast path). */
export function scaleExactly(digits: number, exponent: number): number {
  if (exponent < -MAX_EXACT_POWER || exponent > MAX_EXACT_POWER) return NaN;
  return exponent < 0 ? digits / POWERS_OF_TEN[-exponent] : digits * POWERS_OF_TEN[exponent];
}

/** A number too long for an integer. Its `count` digits start at `start`, with any decimal mark among them. */
export function longDecimal(bytes: Uint8Array, start: number, count: number, exponent: number): number {
  if (count > EXACT_DIGITS + INT32_DIGITS) return NaN;
  // Three groups of digits, each in integer arithmetic.
  const headDigits = Math.min(count, EXACT_DIGITS);
  let first = 0;
  let second = 0;
  let tail = 0;
  for (let at = start, seen = 0; seen < count; at++) {
    const digit = bytes[at] - ZERO;
    if (digit < 0) continue;
    if (seen < INT32_DIGITS) first = (Math.imul(first, 10) + digit) | 0;
    else if (seen < EXACT_DIGITS) second = (Math.imul(second, 10) + digit) | 0;
    else tail = (Math.imul(tail, 10) + digit) | 0;
    seen++;
  }
  const head = first * POWERS_OF_TEN[headDigits - INT32_DIGITS] + second;
  return count === headDigits
    ? scaleExactly(head, exponent)
    : scaleInTwoDoubles(head, tail, count - headDigits, exponent);
}

/** NumPy and Python write 17 to 19 digits. A pair of doubles carries about 30, which settles all but near ties. */
function scaleInTwoDoubles(head: number, tail: number, tailDigits: number, exponent: number): number {
  if (exponent > 0 || exponent < -MAX_EXACT_POWER) return NaN;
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
