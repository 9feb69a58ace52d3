import { ModelFileError } from "./model-files.js";

export interface PythonToken {
  kind: "name" | "number" | "string" | "sign";
  text: string;
  line: number;
}

/** A logical line, or a part of one between semicolons. */
export interface PythonStatement {
  indent: number;
  tokens: PythonToken[];
}

const quoted = (quote: string): string =>
  String.raw`${quote}{3}(?:\\[^]|[^\\])*?${quote}{3}|(?!${quote}{3})${quote}(?:\\[^]|[^\\${quote}\n])*${quote}`;
const TOKEN = new RegExp(
  [
    String.raw`(?<space>[^\S\n]+|#.*|\\\n)`,
    String.raw`(?<end>[\n;])`,
    `(?<string>[rRbBuUfF]{0,2}(?:${quoted('"')}|${quoted("'")}))`,
    String.raw`(?<number>(?:\d[\d_]*\.?[\d_]*|\.\d[\d_]*)(?:[eE][+-]?\d+)?)`,
    String.raw`(?<name>[\p{L}_][\p{L}\p{N}_]*)`,
    String.raw`(?<sign>(?:\*\*|//|[-+*/%|&^<>=!])=?|[^"'])`,
  ].join("|"),
  "uy",
);

export function pythonStatements(text: string, file: string): PythonStatement[] {
  const statements: PythonStatement[] = [];
  const open: PythonToken[] = [];
  let current: PythonStatement | undefined;
  let [line, indent, startsLine] = [1, 0, true];
  for (let offset = 0; offset < text.length; offset = TOKEN.lastIndex) {
    TOKEN.lastIndex = offset;
    const match = TOKEN.exec(text);
    if (!match?.groups) throw new ModelFileError({ file, line }, "a string is not closed.");
    const { groups, 0: word } = match;
    if (groups.end && open.length === 0) {
      current = undefined;
      startsLine = word === "\n";
    } else if (!groups.space && !groups.end) {
      if (!current) {
        if (startsLine) indent = offset - text.lastIndexOf("\n", offset) - 1;
        current = { indent, tokens: [] };
        statements.push(current);
      }
      const kind = groups.string ? "string" : groups.number ? "number" : groups.name ? "name" : "sign";
      const token: PythonToken = { kind, text: word, line };
      current.tokens.push(token);
      if (["(", "[", "{"].includes(word)) open.push(token);
      if ([")", "]", "}"].includes(word)) open.pop();
    }
    line += word.split("\n").length - 1;
  }
  if (open.length > 0) throw new ModelFileError({ file, line: open[0].line }, `"${open[0].text}" is not closed.`);
  return statements;
}
