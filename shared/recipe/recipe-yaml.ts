// YAML text as a document, within limits that keep a small file from taking minutes or gigabytes.
import {
  Composer,
  type CST,
  type Document,
  isAlias,
  isCollection,
  isNode,
  isPair,
  Lexer,
  type LineCounter,
  type Node,
  Parser,
} from "yaml";
import type { InputError } from "../errors.js";

export type FaultAt = (offset: number, problem: string) => InputError;

const DEEPEST = 100;
const MOST_ALIASES = 5000;
const MOST_ALIASED_CHARACTERS = 4 << 20;

// The core schema reads 1e-3 as a number and the key `y` as text, even under a "%YAML 1.1" line.
const OPTIONS = { schema: "core", merge: true, uniqueKeys: false, logLevel: "error" } as const;

/** The first document, and the second if there is one. */
export function parseYaml(text: string, lines: LineCounter, faultAt: FaultAt): Document.Parsed[] {
  function* tokens(): Generator<CST.Token> {
    const parser = new Parser(lines.addNewLine);
    let aliases = 0;
    lines.addNewLine(0);
    for (const lexeme of new Lexer().lex(text)) {
      if (lexeme[0] === "*" && ++aliases > MOST_ALIASES)
        throw faultAt(parser.offset, `a recipe may have at most ${MOST_ALIASES} aliases.`);
      yield* parser.next(lexeme);
      if (parser.stack.length > DEEPEST) throw faultAt(parser.offset, `nested more than ${DEEPEST} deep.`);
    }
    yield* parser.end();
  }
  const [first, second] = new Composer(OPTIONS).compose(tokens(), true, text.length);
  return second ? [first, second] : [first];
}

/** Refuses an alias that has no finished anchor, and aliases that stand for too much. `advice` is for a stray `*`. */
export function checkAliases(document: Document, faultAt: FaultAt, advice: string): void {
  const anchors = new Map<string, Node>();
  const lengths = new Map<Node, number>();
  let aliased = 0;
  const walk = (node: unknown): void => {
    if (isPair(node)) for (const side of [node.key, node.value]) walk(side);
    if (!isNode(node)) return;
    const [start, end] = node.range ?? [0, 0];
    if (isAlias(node)) {
      const target = anchors.get(node.source);
      if (!target) throw faultAt(start, `*${node.source} refers to no anchor. ${advice}`);
      const length = lengths.get(target);
      if (length === undefined) throw faultAt(start, `*${node.source} is inside its own anchor.`);
      aliased += length;
      if (aliased > MOST_ALIASED_CHARACTERS)
        throw faultAt(
          start,
          `the aliases stand for more than ${MOST_ALIASED_CHARACTERS >> 20} MiB of text, which is the limit.`,
        );
      return;
    }
    const before = aliased;
    if (node.anchor) anchors.set(node.anchor, node);
    if (isCollection(node)) node.items.forEach(walk);
    if (node.anchor) lengths.set(node, end - start + aliased - before);
  };
  walk(document.contents);
}
