// Edits a recipe's text in place. Printing the parsed document again would keep its comments, but not their
// alignment, the indentation or the line breaks, so the document only says where each value is written.
import { isDeepStrictEqual } from "node:util";
import { isCollection, isMap, isNode, isScalar, isSeq, LineCounter, type Node, type Pair, type YAMLMap } from "yaml";
import { InputError } from "../errors.js";
import type { RecipeChange } from "../protocol/diagnoses.js";
import { inlineText } from "./change-text.js";
import { withChange } from "./recipe-change.js";
import { checkAliases, parseYaml } from "./recipe-yaml.js";

/** Each edit mends one key. It only guards against a text that the edits cannot bring to the wanted content. */
const MOST_EDITS = 1000;

type Fields = Record<string, unknown>;
type Edit = { from: number; to: number; text: string };

/** The text of a valid recipe with the change made and all else as it was. Lines end in "\n". */
export function editRecipe(original: string, change: RecipeChange, name: string): string {
  const refusal = (): InputError =>
    new InputError(`${name}: the way it is written does not allow this change to be made in place. Make it by hand.`);
  const isJson = /^\s*\{\s*"/.test(original);
  let text = original;
  let wanted: unknown;
  for (let edits = 0; edits < MOST_EDITS; edits++) {
    const [document] = parseYaml(text, new LineCounter(), refusal);
    if (document.errors.length > 0 || !document.contents) break;
    checkAliases(document, refusal, "");
    const content: unknown = document.toJS({ maxAliasCount: -1 });
    wanted ??= withChange(content, change, []);
    if (isDeepStrictEqual(content, wanted)) return text;
    // An edit under an anchor changes its aliases too. Later edits write those out as they were.
    const edit = new Editor(text, isJson).firstEdit(document.contents, content, wanted, true);
    text = text.slice(0, edit.from) + edit.text + text.slice(edit.to);
  }
  throw refusal();
}

class Editor {
  constructor(
    private readonly text: string,
    private readonly isJson: boolean,
  ) {}

  /** One step from `now`, which `node` holds, towards `wanted`. */
  firstEdit(node: Node, now: unknown, wanted: unknown, isTop = false): Edit {
    if (isSeq(node) && Array.isArray(now) && Array.isArray(wanted) && now.length === wanted.length) {
      const at = wanted.findIndex((item, place) => !isDeepStrictEqual(item, now[place]));
      return this.firstEdit(node.items[at] as Node, now[at], wanted[at]);
    }
    if (!isMap(node) || node.items.length === 0 || !isFields(now) || !isFields(wanted))
      return this.replace(node, wanted);
    const pairOf = (key: string): Pair | undefined =>
      node.items.find((pair) => isScalar(pair.key) && String(pair.key.value) === key);
    const changed = Object.keys(wanted).find((key) => !isDeepStrictEqual(now[key], wanted[key]));
    if (changed !== undefined) {
      const value = pairOf(changed)?.value;
      return isNode(value)
        ? this.firstEdit(value, now[changed], wanted[changed])
        : this.append(node, changed, wanted[changed], isTop);
    }
    const removed = pairOf(Object.keys(now).find((key) => !Object.hasOwn(wanted, key)) ?? "");
    // A key that a merge brings in can only be removed by writing the others out.
    return removed && node.items.length > 1 ? this.remove(node, removed) : this.replace(node, wanted);
  }

  private replace(node: Node, value: unknown): Edit {
    const [from, to] = [startOf(node), this.endOf(node)];
    const text = inlineText(value, this.isJson);
    if (from >= to) {
      const afterColon = this.text.slice(0, from).trimEnd().length;
      return { from: afterColon, to: afterColon, text: ` ${text}` };
    }
    // A list's dashes may stand as far left as its key, but no other value may.
    return { from, to, text: isSeq(node) && !node.flow ? `  ${text}` : text };
  }

  private append(map: YAMLMap, key: string, value: unknown, isTop: boolean): Edit {
    const last = map.items[map.items.length - 1];
    const before = this.text.slice(this.lineStart(startOf(last.key)), startOf(last.key));
    const line = (name: string, item: unknown): string =>
      `${inlineText(name, this.isJson)}: ${inlineText(item, this.isJson)}`;
    const end = this.endOf(last.value);
    if (map.flow) return { from: end, to: end, text: `,${before.trim() ? " " : `\n${before}`}${line(key, value)}` };
    const indent = " ".repeat(before.length);
    const lines =
      isTop && isFields(value) && Object.keys(value).length > 0
        ? [`${inlineText(key)}:`, ...Object.entries(value).map(([name, item]) => this.indentation() + line(name, item))]
        : [line(key, value)];
    const at = this.lineEnd(end);
    return { from: at, to: at, text: lines.map((one) => `\n${indent}${one}`).join("") };
  }

  private remove(map: YAMLMap, pair: Pair): Edit {
    const [from, to] = [startOf(pair.key), this.endOf(pair.value)];
    if (!map.flow) return { from: this.lineStart(from), to: this.lineEnd(to) + 1, text: "" };
    const at = map.items.indexOf(pair);
    return at + 1 < map.items.length
      ? { from, to: startOf(map.items[at + 1].key), text: "" }
      : { from: this.endOf(map.items[at - 1].value), to, text: "" };
  }

  /** Just after its last character. The range of a block also takes in the comments and line breaks that follow. */
  private endOf(node: unknown): number {
    if (isCollection(node) && !node.flow) return this.endOf(isMap(node) ? node.items.at(-1)?.value : node.items.at(-1));
    return this.text.slice(0, (node as Node).range?.[1]).trimEnd().length;
  }

  private indentation(): string {
    return /^ +(?=\w)/m.exec(this.text)?.[0] ?? "  ";
  }

  private lineStart(offset: number): number {
    return this.text.slice(0, offset).lastIndexOf("\n") + 1;
  }

  private lineEnd(offset: number): number {
    return `${this.text}\n`.indexOf("\n", offset);
  }
}

function startOf(node: unknown): number {
  return (node as Node).range?.[0] ?? 0;
}

function isFields(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
