// The method of approximations.ts for JavaScript kernels. faddeeva.h is the same in C.
import { APPROXIMATIONS } from "./approximations.js";

/** Re w(u + ia), and its derivatives. */
export interface VoigtParts {
  value: number;
  by_u: number;
  by_a: number;
}

const { scale, core, wing, nearWing, farWing, farTerms } = APPROXIMATIONS.double;
const ONE_OVER_ROOT_PI = 1 / Math.sqrt(Math.PI);

/** A real polynomial at a complex point, by Goertzel's recurrence. */
function polynomial(coefficients: readonly number[], count: number, re: number, im: number): [number, number] {
  const modulus = re * re + im * im;
  let last = 0;
  let before = 0;
  for (let k = count - 1; k >= 0; k--) {
    const next = coefficients[k] - modulus * before + 2 * re * last;
    before = last;
    last = next;
  }
  return [last - re * before, im * before];
}

function inCore(u: number, a: number): VoigtParts {
  const inverse = 1 / ((scale + a) ** 2 + u * u);
  const dRe = (scale + a) * inverse;
  const dIm = u * inverse;
  const p = polynomial(core, core.length, 2 * scale * dRe - 1, 2 * scale * dIm);
  const factorRe = 2 * (p[0] * dRe - p[1] * dIm) + ONE_OVER_ROOT_PI;
  const factorIm = 2 * (p[0] * dIm + p[1] * dRe);
  const re = factorRe * dRe - factorIm * dIm;
  const im = factorRe * dIm + factorIm * dRe;
  return { value: re, by_u: 2 * (a * im - u * re), by_a: 2 * (u * im + a * re - ONE_OVER_ROOT_PI) };
}

function inWing(u: number, a: number, size: number): VoigtParts {
  const rRe = u / size;
  const rIm = -a / size;
  const qRe = rRe * rRe - rIm * rIm;
  const qIm = 2 * rRe * rIm;
  const p = polynomial(wing, size < farWing ? wing.length : farTerms, qRe, qIm);
  const sRe = p[0] * qRe - p[1] * qIm;
  const sIm = p[0] * qIm + p[1] * qRe;
  return {
    value: -ONE_OVER_ROOT_PI * (rIm + (rIm * sRe + rRe * sIm)),
    by_u: 2 * ONE_OVER_ROOT_PI * sIm,
    by_a: 2 * ONE_OVER_ROOT_PI * sRe,
  };
}

export function faddeeva(u: number, a: number): VoigtParts {
  const size = u * u + a * a;
  return size < nearWing ? inCore(u, a) : inWing(u, a, size);
}
