import type { PythonToken } from "./python-tokens.js";

export type Literal = number | string | boolean | null | Literal[];

/** An expression whose value cannot be known without running Python. */
export class NotLiteral extends Error {
  constructor(
    readonly line: number,
    reason: string,
  ) {
    super(reason);
  }
}

const DEEPEST = 100;
const MODULES = ["np", "numpy", "math"];
const CONSTANTS = new Map<string, Literal>(
  Object.entries({ True: true, False: false, None: null, inf: Infinity, Inf: Infinity, pi: Math.PI, e: Math.E }),
);
const FUNCTIONS = new Map<string, (value: Literal) => number>([
  ["float", (value) => Number(String(value).replace(/inf(inity)?/i, "Infinity"))],
  ["sqrt", (value) => Math.sqrt(Number(value))],
]);
const ARITHMETIC: Record<string, (a: number, b: number) => number> = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => a / b,
  "**": (a, b) => a ** b,
};
const ESCAPES: Record<string, string> = { "\n": "", n: "\n", t: "\t", r: "\r", "\\": "\\", "'": "'", '"': '"' };

function stringValue({ text, line }: PythonToken): string {
  const [, prefix, quote] = /^(\w*)("""|'''|.)/.exec(text) as RegExpExecArray;
  if (/f/i.test(prefix)) throw new NotLiteral(line, "it is an f-string");
  const body = text.slice(prefix.length + quote.length, -quote.length);
  if (/r/i.test(prefix)) return body;
  return body.replace(/\\(x[\da-fA-F]{2}|u[\da-fA-F]{4}|.|\n)/g, (whole, code: string) =>
    code.length > 1 ? String.fromCharCode(Number.parseInt(code.slice(1), 16)) : (ESCAPES[code] ?? whole),
  );
}

export function combine(sign: string, a: Literal, b: Literal, line: number): Literal {
  if (typeof a === "number" && typeof b === "number") return ARITHMETIC[sign](a, b);
  if (sign === "+" && typeof a === "string" && typeof b === "string") return a + b;
  if (sign === "+" && Array.isArray(a) && Array.isArray(b)) return [...a, ...b];
  throw new NotLiteral(line, `it uses ${sign} on what is not a number`);
}

/** The value of numbers, strings, lists and tuples, arithmetic on them, and names that `lookUp` knows. */
export function evaluateLiteral(
  tokens: readonly PythonToken[],
  lookUp: (name: string) => Literal | undefined,
): Literal {
  let [at, depth] = [0, 0];
  const line = (): number => tokens[Math.min(at, tokens.length - 1)]?.line ?? 0;
  const unexpected = (): NotLiteral =>
    new NotLiteral(line(), at < tokens.length ? `it uses "${tokens[at].text}"` : "it is cut short");
  const take = (...signs: string[]): string | undefined =>
    signs.includes(tokens[at]?.text) ? tokens[at++].text : undefined;

  const items = (closing: string | undefined, isList: boolean): Literal => {
    const values: Literal[] = [];
    let hasComma = false;
    while (tokens[at]?.text !== closing) {
      values.push(sum());
      if (take(",")) hasComma = true;
      else if (tokens[at]?.text !== closing) throw unexpected();
    }
    at++;
    return isList || hasComma || values.length !== 1 ? values : values[0];
  };
  const named = (): Literal => {
    const isQualified = MODULES.includes(tokens[at].text) && tokens[at + 1]?.text === "." && at + 2 < tokens.length;
    if (isQualified) at += 2;
    const { text } = tokens[at];
    const own = isQualified ? undefined : lookUp(text);
    const known = own === undefined ? CONSTANTS.get(text) : own;
    const call = tokens[at + 1]?.text === "(" ? FUNCTIONS.get(text) : undefined;
    if (known === undefined && !call) throw unexpected();
    at += call ? 2 : 1;
    return call ? call(items(")", false)) : (known as Literal);
  };
  const atom = (): Literal => {
    if (take("[")) return items("]", true);
    if (take("(")) return items(")", false);
    const kind = tokens[at]?.kind;
    if (kind === "number") return Number(tokens[at++].text.replaceAll("_", ""));
    if (kind === "name") return named();
    if (kind !== "string") throw unexpected();
    let text = "";
    while (tokens[at]?.kind === "string") text += stringValue(tokens[at++]);
    return text;
  };
  const signed = (): Literal => {
    if (++depth > DEEPEST) throw new NotLiteral(line(), "it is nested too deeply");
    const sign = take("-", "+");
    let value = sign ? combine(sign, 0, signed(), line()) : atom();
    if (!sign && take("**")) value = combine("**", value, signed(), line());
    depth--;
    return value;
  };
  const chain = (operand: () => Literal, ...signs: string[]): Literal => {
    let value = operand();
    for (let sign = take(...signs); sign; sign = take(...signs)) value = combine(sign, value, operand(), line());
    return value;
  };
  const sum = (): Literal => chain(() => chain(signed, "*", "/"), "+", "-");
  return items(undefined, false);
}
