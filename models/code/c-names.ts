import { type CToken, directiveOf } from "./c-tokens.js";
import type { Place } from "./model-files.js";

/** What a C text defines at file scope, in any branch of its `#if`s. */
export interface DefinedNames {
  functions: Map<string, Place>;
  macros: Set<string>;
  /** Variables, types and enumeration constants. */
  others: Set<string>;
}

const KEYWORD = /^(struct|union|enum|void|char|short|int|long|float|double|unsigned|signed|const|__\w+)$/;

export function definedNames(tokens: readonly CToken[]): DefinedNames {
  const names: DefinedNames = { functions: new Map(), macros: new Set(), others: new Set() };
  const words: (CToken & Place)[] = [];
  let place = { file: "", line: 1 };
  tokens.forEach((token, position) => {
    if (token.kind !== "space") words.push({ ...token, ...place });
    else place.line += token.text.split("\n").length - 1;
    const file = tokens[position + 4];
    if (directiveOf(token) === "line" && file?.kind === "string")
      place = { file: file.text.slice(1, -1).replace(/\\(.)/g, "$1"), line: Number(tokens[position + 2].text) - 1 };
  });

  let [depth, inValue, inEnum] = [0, false, false];
  let declared: (CToken & Place) | undefined;
  // Each branch of an #if may open the same brace.
  const depthsAtIf: number[] = [];
  words.forEach((word, position) => {
    const { kind, text } = word;
    const [before, after] = [words[position - 1]?.text, words[position + 1]?.text];
    const directive = directiveOf(word);
    if (directive === "define") names.macros.add(after);
    if (directive?.startsWith("if")) depthsAtIf.push(depth);
    if (directive?.startsWith("el")) depth = depthsAtIf.at(-1) ?? depth;
    if (directive === "endif") depthsAtIf.pop();
    if (word.inDirective) return;

    if (kind === "name" && !inValue && !KEYWORD.test(text)) {
      const isPointerToFunction = depth === 1 && before === "*" && after === ")" && words[position - 2].text === "(";
      const isConstant = depth === 1 && inEnum && (before === "{" || before === ",");
      if (depth === 0 && after === "(") declared = word;
      else if (isPointerToFunction || isConstant || (depth === 0 && "[=;,{".includes(after))) names.others.add(text);
    }
    if (depth === 0) {
      if (text === "{" && declared && !inValue)
        names.functions.set(declared.text, { file: declared.file, line: declared.line });
      if (text === "{" || text === ";") declared = undefined;
      inValue = text === "=" || (inValue && text !== ";" && text !== ",");
      inEnum = text === "enum" || (inEnum && text !== ";" && text !== "(");
    }
    if (kind === "sign") depth = Math.max(0, depth + Number("([{".includes(text)) - Number(")]}".includes(text)));
  });
  return names;
}
