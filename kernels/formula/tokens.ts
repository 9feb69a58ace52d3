import { FormulaError, type Place } from "./syntax.js";

export interface Token {
  kind: "number" | "name" | "sign" | "break" | "end";
  text: string;
  at: Place;
}

const MAX_LENGTH = 100_000;
const NAME = String.raw`[\p{L}_][\p{L}\p{N}_]*`;
const TOKEN = new RegExp(
  [
    String.raw`(?<space>[^\S\n]+|#[^\n]*|\\\r?\n)`,
    String.raw`(?<break>[\n;])`,
    String.raw`(?<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)`,
    String.raw`(?<name>${NAME}(?:\.${NAME})*)`,
    String.raw`(?<sign>\*\*|//|[<>=!]=|[-+*/%<>=()\[\],:&|~])`,
  ].join("|"),
  "uy",
);
const KEYWORDS = new Set(["and", "or", "not", "if", "else", "for", "in", "def", "return"]);
const HINTS: Record<string, string> = {
  "^": " Write a power as **.",
  "²": " Write a square as **2.",
  "−": " Use the plain minus sign, -.",
  "×": " Write a product with *.",
  "·": " Write a product with *.",
};

export function isIdentifier(text: string): boolean {
  return new RegExp(`^${NAME}$`, "u").test(text) && !KEYWORDS.has(text);
}

export function tokenize(text: string): Token[] {
  if (text.length > MAX_LENGTH) {
    throw new FormulaError({ text, offset: MAX_LENGTH }, `a formula may have at most ${MAX_LENGTH} characters.`);
  }
  const tokens: Token[] = [];
  let openBrackets = 0;
  for (let offset = 0; offset < text.length; offset = TOKEN.lastIndex) {
    TOKEN.lastIndex = offset;
    const match = TOKEN.exec(text);
    const at = { text, offset };
    if (!match?.groups) {
      throw new FormulaError(at, `${JSON.stringify(text[offset])} has no meaning here.${HINTS[text[offset]] ?? ""}`);
    }
    const { groups, 0: word } = match;
    if (word === "(" || word === "[") openBrackets++;
    if (word === ")" || word === "]") openBrackets--;
    if (groups.space || (word === "\n" && openBrackets > 0)) continue;
    if (groups.break) tokens.push({ kind: "break", text: word, at });
    else if (groups.number) tokens.push({ kind: "number", text: word, at });
    else if (groups.sign || KEYWORDS.has(word)) tokens.push({ kind: "sign", text: word, at });
    else tokens.push({ kind: "name", text: word.replace(/^(np|numpy|math)\./, ""), at });
  }
  tokens.push({ kind: "end", text: "", at: { text, offset: text.trimEnd().length } });
  return tokens;
}
