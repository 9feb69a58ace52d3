export interface CToken {
  /** A `directive` is the `#` and its word. Comments are `space`. */
  kind: "space" | "directive" | "string" | "number" | "name" | "sign";
  text: string;
  /** Whether it is on a preprocessor line. */
  inDirective: boolean;
}

const KINDS = ["space", "directive", "string", "number", "name", "sign"] as const;
const TOKEN = new RegExp(
  [
    String.raw`(\n|[^\S\n]+|\\\n|//(?:\\\n|.)*|/\*[^]*?\*/)`,
    String.raw`((?<=^[ \t]*)#[ \t]*(?:include[ \t]*<.*?>|\w+))`,
    String.raw`("(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*')`,
    String.raw`(\.?\d(?:[eEpP][+-]|[\w.])*)`,
    String.raw`([A-Za-z_]\w*)`,
    "([^])",
  ].join("|"),
  "gm",
);

/** Every character of the text is in one token. */
export function cTokens(text: string): CToken[] {
  let inDirective = false;
  return Array.from(text.matchAll(TOKEN), (match) => {
    const kind = KINDS[match.findIndex((group, position) => position > 0 && group !== undefined) - 1];
    inDirective = kind === "directive" || (inDirective && match[0] !== "\n");
    return { kind, text: match[0], inDirective };
  });
}

export function directiveOf({ kind, text }: CToken): string | undefined {
  return kind === "directive" ? /\w+/.exec(text)?.[0] : undefined;
}

export function lineDirective(file: string, line = 1): string {
  return `#line ${line} ${JSON.stringify(file)}`;
}
