import { type Document, isAlias, isMap, isNode, isScalar, isSeq, LineCounter, visit, type YAMLError } from "yaml";
import { InputError, messageOf, RecipeError, type RecipePath } from "../errors.js";
import type { Recipe } from "./recipe.js";
import { checkRecipe } from "./recipe-check.js";
import { whereWritten } from "./recipe-datasets.js";
import { checkAliases, type FaultAt, parseYaml } from "./recipe-yaml.js";

export interface RecipeFile {
  recipe: Recipe;
  /** The same fault, headed by the file, line and column of its key. */
  locate(error: RecipeError): InputError;
}

const QUOTE_GLOBS = 'Text that starts with "*" needs quotes, as in "*.wdf".';

/** Text pasted from a web page or a program, which YAML would misread or explain badly. */
const PASTING_SLIPS: [RegExp, string][] = [
  [/^ *(\w+:)?[\u00a0\u2007\u202f\u3000]/m, "this line holds a non-breaking or wide space; use plain spaces."],
  [/^```/m, "remove this Markdown fence."],
  [/^[ \t]*\/\/\s/m, 'a comment starts with "#", not "//".'],
];

/** Reads YAML, and so JSON. Throws `InputError` as "name:line:column: key: problem". */
export function parseRecipeFile(bytes: Uint8Array, name: string): RecipeFile {
  const text = decode(bytes).replace(/\r\n?/g, "\n");
  if (text.includes("\0")) throw new InputError(`${name}: this is not a text file. The recipe is YAML or JSON.`);
  const lineCounter = new LineCounter();
  const faultAt: FaultAt = (offset, problem) => {
    const { line, col } = lineCounter.linePos(offset);
    return new InputError(`${name}:${Math.max(line, 1)}:${Math.max(col, 1)}: ${problem}`);
  };
  const [document, second] = parseYaml(text, lineCounter, faultAt);
  refuseMisleadingText(text, faultAt);
  const [syntaxError] = [...document.errors, ...document.warnings];
  if (syntaxError) throw faultAt(syntaxError.pos[0], wordSyntaxError(syntaxError));
  if (second) throw faultAt(second.range[0], "a second document starts here; a file holds one recipe.");
  refuseMisleadingNodes(document, faultAt);
  checkAliases(document, faultAt, QUOTE_GLOBS);

  let content: unknown;
  const locate = (error: RecipeError): InputError => {
    const { path, message } = whereWritten(content, error);
    return faultAt(offsetOf(document, path), message);
  };
  try {
    content = contentOf(document);
    return { recipe: checkRecipe(content), locate };
  } catch (error) {
    throw error instanceof RecipeError ? locate(error) : error;
  }
}

/** A recipe starts with an ASCII character, so a zero byte beside it shows UTF-16 even without a byte-order mark. */
function decode(bytes: Uint8Array): string {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first > 0 && second === 0))
    return new TextDecoder("utf-16le").decode(bytes);
  if ((first === 0xfe && second === 0xff) || (first === 0 && second > 0))
    return new TextDecoder("utf-16be").decode(bytes);
  return new TextDecoder().decode(bytes);
}

function wordSyntaxError({ code, message }: YAMLError): string {
  if (code === "TAB_AS_INDENT") return "indent with spaces, not tabs.";
  if (code === "BAD_ALIAS") return `${message}. ${QUOTE_GLOBS}`;
  if (code === "BLOCK_AS_IMPLICIT_KEY")
    return "check the indentation here, and put quotes round text that holds a colon.";
  return `not valid YAML or JSON: ${message}.`;
}

function refuseMisleadingText(text: string, faultAt: FaultAt): void {
  for (const [pattern, problem] of PASTING_SLIPS) {
    const slip = pattern.exec(text);
    if (slip) throw faultAt(slip.index, problem);
  }
}

/** What is lost or changed without a word on the way to plain objects. */
function refuseMisleadingNodes(document: Document, faultAt: FaultAt): void {
  visit(document, {
    Map(_, map) {
      const seen = new Set<string>();
      for (const { key, value } of map.items) {
        if (!isScalar(key)) throw faultAt(startOf(key) ?? 0, "a key must be a plain name.");
        const name = String(key.source);
        if (map.flow && value === null) throw faultAt(startOf(key) ?? 0, wordBareKey(name));
        if (name === "__proto__") throw faultAt(startOf(key) ?? 0, "__proto__: this name cannot be used.");
        if (seen.has(name)) throw faultAt(startOf(key) ?? 0, `${name}: this key is given twice.`);
        seen.add(name);
      }
    },
    Scalar(_, scalar) {
      // Bytes of another code page do no harm in a comment, but in a path or a header they would match nothing.
      if (typeof scalar.value === "string" && scalar.value.includes("\ufffd")) {
        throw faultAt(startOf(scalar) ?? 0, "this text is not UTF-8. Save the recipe as UTF-8.");
      }
    },
  });
}

/** YAML reads {value: 4,5}, {value:4} and {formula: max(a, b)} without complaint, as having a key with no value. */
function wordBareKey(key: string): string {
  if (/^\d+$/.test(key)) return `${key}: a key with no value. Write numbers with a decimal point and no commas.`;
  if (key.includes(":")) return `${key}: put a space after the colon.`;
  return `${key}: a key with no value. Inside braces, text that holds a comma needs quotes.`;
}

function contentOf(document: Document): unknown {
  if (!isMap(document.contents))
    throw new RecipeError([], 'this is not a recipe: expected keys such as "data:" and "model:".');
  let content: Record<string, unknown>;
  try {
    content = document.toJS({ maxAliasCount: -1 });
  } catch (error) {
    // A merge of something other than keys.
    throw new RecipeError([], `${messageOf(error)}.`);
  }
  // Commenting out a section's last line leaves the section empty, which should mean its defaults.
  for (const section of ["prepare", "fit"]) if (content[section] === null) delete content[section];
  return content;
}

/** Where the key at `path` is written, or else its nearest ancestor that is. */
function offsetOf(document: Document, path: RecipePath): number {
  let node: unknown = document.contents;
  let offset = startOf(node) ?? 0;
  for (const step of path) {
    if (isAlias(node)) node = node.resolve(document);
    if (isSeq(node)) {
      node = node.items[Number(step)];
      offset = startOf(node) ?? offset;
    } else {
      const pair = isMap(node) ? node.items.find(({ key }) => String(key) === String(step)) : undefined;
      node = pair?.value;
      offset = startOf(pair?.key) ?? offset;
    }
  }
  return offset;
}

function startOf(node: unknown): number | undefined {
  return isNode(node) ? node.range?.[0] : undefined;
}
