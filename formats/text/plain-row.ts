import { INT32_DIGITS, longDecimal, scaleExactly } from "./decimal.js";

const TAB = 0x09;
const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;
const SPACE = 0x20;
const QUOTE = 0x22;
const PLUS = 0x2b;
const MINUS = 0x2d;
const ZERO = 0x30;
const LOWER_A = 0x61;
const LOWER_D = 0x64;
const LOWER_E = 0x65;
const LOWER_N = 0x6e;
const LOWER_CASE_BIT = 0x20;

export const NOT_PLAIN = -1;

/**
 * Parses the line at `start` straight from its bytes, if it is exactly one plain number, blank, NA or NaN for each
 * place in `row`. Returns where the line ends, or NOT_PLAIN. Nearly all the time of reading text is spent here, which
 * is why it is one loop.
 */
export function parsePlainRow(run: Buffer, start: number, delimiter: number, mark: number, row: Float64Array): number {
  const padding = delimiter === TAB ? SPACE : TAB;
  let at = start;
  let byte = run[at];
  let hasNumber = false;

  for (let column = 0; column < row.length; column++) {
    if (column > 0) {
      if (byte !== delimiter && !(delimiter === SPACE && byte === TAB)) return NOT_PLAIN;
      byte = run[++at];
    }
    while (byte === SPACE || byte === padding) byte = run[++at];
    const isQuoted = byte === QUOTE;
    if (isQuoted) byte = run[++at];

    const cellStart = at;
    const isNegative = byte === MINUS;
    if (isNegative || byte === PLUS) byte = run[++at];
    const digitsStart = at;
    // Integer arithmetic is several times faster here. If it overflows, the digits are gathered again.
    let digits = 0;
    for (; (byte - ZERO) >>> 0 <= 9; byte = run[++at]) digits = (Math.imul(digits, 10) + byte - ZERO) | 0;
    let markAt = -1;
    if (byte === mark && (isQuoted || mark !== delimiter)) {
      markAt = at;
      byte = run[++at];
      for (; (byte - ZERO) >>> 0 <= 9; byte = run[++at]) digits = (Math.imul(digits, 10) + byte - ZERO) | 0;
    }
    const count = at - digitsStart - (markAt < 0 ? 0 : 1);

    if (at > digitsStart) {
      if (markAt === at - 1) return NOT_PLAIN;
      let exponent = markAt < 0 ? 0 : markAt + 1 - at;
      if ((byte | LOWER_CASE_BIT) === LOWER_E || (byte | LOWER_CASE_BIT) === LOWER_D) {
        byte = run[++at];
        const exponentSign = byte === MINUS ? -1 : 1;
        if (byte === MINUS || byte === PLUS) byte = run[++at];
        const powerStart = at;
        let power = 0;
        for (; (byte - ZERO) >>> 0 <= 9; byte = run[++at]) power = power * 10 + (byte - ZERO);
        if (at === powerStart) return NOT_PLAIN;
        exponent += exponentSign * power;
      }
      let magnitude =
        count <= INT32_DIGITS ? scaleExactly(digits, exponent) : longDecimal(run, digitsStart, count, exponent);
      if (Number.isNaN(magnitude)) magnitude = Number(run.toString("latin1", digitsStart, at));
      if (Number.isNaN(magnitude)) return NOT_PLAIN;
      row[column] = isNegative ? -magnitude : magnitude;
      hasNumber = true;
    } else {
      if (at > cellStart) return NOT_PLAIN;
      if ((byte | LOWER_CASE_BIT) === LOWER_N && (run[at + 1] | LOWER_CASE_BIT) === LOWER_A) {
        at += (run[at + 2] | LOWER_CASE_BIT) === LOWER_N ? 3 : 2;
        byte = run[at];
      } else if (delimiter === SPACE) {
        return NOT_PLAIN;
      }
      row[column] = NaN;
    }

    if (isQuoted) {
      if (byte !== QUOTE) return NOT_PLAIN;
      byte = run[++at];
    }
    if (delimiter !== SPACE) while (byte === SPACE || byte === padding) byte = run[++at];
  }

  while (byte === delimiter || byte === SPACE || byte === TAB) byte = run[++at];
  return hasNumber && (byte === LINE_FEED || byte === CARRIAGE_RETURN) ? at : NOT_PLAIN;
}
