import { cHeader, MATH_FUNCTIONS } from "./c-header.js";
import { definedNames } from "./c-names.js";
import { type CToken, cTokens, directiveOf, lineDirective } from "./c-tokens.js";

const COMPLEX_FUNCTIONS = "cabs carg ccos ccosh cexp cimag clog conj cpow creal csin csinh csqrt ctan ctanh".split(" ");
const SHARED_NAMES = [...MATH_FUNCTIONS, "isnan", "isinf", "isfinite", "NAN", "INFINITY"];
/** Models define these only under an `#if` for platforms that lack them, so they must keep their names. */
const PLATFORM_NAMES = {
  cpu: [...SHARED_NAMES, ...MATH_FUNCTIONS.map((name) => `${name}f`), ...COMPLEX_FUNCTIONS, "I"],
  opencl: SHARED_NAMES,
};
const UNSUFFIXED_REAL = /^((\d+\.\d*|\.\d+)(e[+-]?\d+)?|\d+e[+-]?\d+|0x[\da-f.]+p[+-]?\d+)$/i;

/** OpenCL cannot choose between the float and the double version of a call such as `sqrt(2)`. */
function wholeArguments(tokens: readonly CToken[]): Set<CToken> {
  const words = tokens.filter(({ kind, text }) => kind !== "space" && text !== "-");
  return new Set(
    words.filter(
      ({ text }, i) =>
        words[i - 1]?.text === "(" &&
        /^(0|[1-9]\d*)$/.test(text) &&
        MATH_FUNCTIONS.includes(words[i - 2]?.text) &&
        [",", ")"].includes(words[i + 1]?.text),
    ),
  );
}

/** A model's C for one target and precision, line for line, with `prefix` before every name that it defines. */
export function translateC(
  source: string,
  prefix: string,
  target: "cpu" | "opencl",
  precision: "double" | "single",
): string {
  const tokens = cTokens(`${lineDirective("fitmill header")}\n${cHeader(target, precision)}\n${source}`);
  const { functions, macros, others } = definedNames(tokens);
  const own = new Set([...functions.keys(), ...macros, ...others]);
  for (const name of PLATFORM_NAMES[target]) own.delete(name);
  const whole = wholeArguments(tokens);
  const isSingle = precision === "single";

  const translate = (token: CToken): string => {
    const { kind, text } = token;
    if (kind === "number") {
      const number = whole.has(token) ? `${text}.0` : text;
      return isSingle && UNSUFFIXED_REAL.test(number) ? `${number}f` : number;
    }
    if (target === "opencl" && directiveOf(token) === "include") return "";
    if (kind !== "name") return text;
    if (own.has(text)) return prefix + text;
    // Without `static`, an inline function has no body of its own for a call that is not inlined.
    if (text === "inline") return " ".repeat(text.length);
    return isSingle ? text.replace(/^double(\d*)$/, "float$1") : text;
  };
  const borrowed = [...macros].filter((name) => !own.has(name));
  return [
    ...borrowed.map((name) => `#pragma push_macro("${name}")`),
    tokens.map(translate).join(""),
    ...borrowed.map((name) => `#pragma pop_macro("${name}")`),
  ].join("\n");
}
