import { InputError } from "../../shared/errors.js";

/** Where a piece of a formula stands in its text. */
export interface Place {
  text: string;
  offset: number;
}

export type Expression = { at: Place } & (
  | { kind: "number"; value: number }
  | { kind: "name"; name: string }
  | { kind: "list"; items: Expression[] }
  | { kind: "item"; list: Expression; index: Expression }
  /** Operators are calls too, named by their sign. */
  | { kind: "call"; name: string; inputs: Expression[] }
  | { kind: "each"; term: Expression; variable: string; over: Expression }
);

export type Definition = { at: Place; name: string } & (
  | { kind: "value"; value: Expression }
  | { kind: "function"; inputs: string[]; body: Block }
);

export interface Block {
  definitions: Definition[];
  result: Expression;
}

const CONTEXT = 50;

/** A fault in a formula. The message shows the line, with a caret under the place. */
export class FormulaError extends InputError {
  override name = "FormulaError";

  constructor({ text, offset }: Place, problem: string) {
    const before = text.slice(0, offset).split("\n");
    const head = before[before.length - 1];
    const tail = text.slice(offset).split("\n")[0];
    const shownHead = head.length > CONTEXT ? `…${head.slice(-CONTEXT)}` : head;
    const shownTail = tail.length > CONTEXT ? `${tail.slice(0, CONTEXT)}…` : tail;
    const line = text.trimEnd().includes("\n") ? `line ${before.length}, ` : "";
    const shown = `${shownHead}${shownTail}`.replace(/\s/g, " ");
    super(
      `${problem}\n  In the formula, ${line}column ${head.length + 1}:\n    ${shown}\n    ${" ".repeat(shownHead.length)}^`,
    );
  }
}
