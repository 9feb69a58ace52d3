import { type Block, type Definition, type Expression, FormulaError, type Place } from "./syntax.js";
import { type Token, tokenize } from "./tokens.js";

const MAX_NESTING = 200;
const COMPARISONS = ["<", "<=", ">", ">=", "==", "!="];
const SYNONYMS: Record<string, string> = { "|": "or", "&": "and", "~": "not" };

/** Parses a whole formula: definitions, then the result. */
export function parseFormula(text: string): Block {
  const parser = new Parser(tokenize(text));
  return parser.formula();
}

function call(name: string, at: Place, ...inputs: Expression[]): Expression {
  return { kind: "call", name, inputs, at };
}

/** Recursive descent with Python's precedence, except that & and | bind as loosely as `and` and `or`. */
class Parser {
  private position = 0;
  private nesting = 0;

  constructor(private readonly tokens: Token[]) {}

  formula(): Block {
    const block = this.block();
    const endsLine = this.next.kind === "break";
    this.skipBreaks();
    if (this.next.kind === "end") return block;
    if (!endsLine) throw this.unexpected("an operator");
    throw new FormulaError(
      this.next.at,
      "the line above already gave the result. To continue an expression over lines, put it in brackets.",
    );
  }

  private block(): Block {
    const definitions: Definition[] = [];
    for (this.skipBreaks(); this.startsDefinition(); this.skipBreaks()) {
      const definition = this.definition();
      definitions.push(definition);
      if (this.next.kind !== "break" && this.next.kind !== "end") throw this.unexpected("an operator or a new line");
    }
    // `y = a*x + b` as the last line is its own result.
    const last = definitions.at(-1);
    if (this.next.kind === "end" && last?.kind === "value") {
      return { definitions, result: { kind: "name", name: last.name, at: last.at } };
    }
    this.take("return");
    return { definitions, result: this.expression() };
  }

  private startsDefinition(): boolean {
    if (this.isSign("def")) return true;
    if (this.next.kind !== "name") return false;
    let ahead = this.position + 1;
    if (this.tokens[ahead].text === "(") {
      do ahead++;
      while (this.tokens[ahead].kind === "name" || this.tokens[ahead].text === ",");
      if (this.tokens[ahead++].text !== ")") return false;
    }
    return this.tokens[ahead].text === "=";
  }

  private definition(): Definition {
    const isLong = this.take("def");
    const { text: name, at } = this.name();
    if (!isLong && this.take("=")) return { kind: "value", name, at, value: this.expression() };
    this.expect("(");
    const inputs = this.commaList(")", () => this.name().text);
    this.expect(isLong ? ":" : "=");
    const body = isLong ? this.nested(() => this.block()) : { definitions: [], result: this.expression() };
    return { kind: "function", name, at, inputs, body };
  }

  private expression(): Expression {
    return this.nested(() => {
      const value = this.either();
      const choice = this.take("if");
      if (!choice) return value;
      const condition = this.either();
      this.expect("else");
      return call("?", choice.at, condition, value, this.expression());
    });
  }

  private either(): Expression {
    return this.chain(["or", "|"], () => this.chain(["and", "&"], () => this.negation()));
  }

  private negation(): Expression {
    const not = this.take("not", "~");
    return not
      ? call(
          "not",
          not.at,
          this.nested(() => this.negation()),
        )
      : this.comparison();
  }

  private comparison(): Expression {
    let left = this.arithmetic();
    let all: Expression | undefined;
    for (let sign = this.take(...COMPARISONS); sign; sign = this.take(...COMPARISONS)) {
      const right = this.arithmetic();
      const test = call(sign.text, sign.at, left, right);
      all = all ? call("and", sign.at, all, test) : test;
      left = right;
    }
    return all ?? left;
  }

  private arithmetic(): Expression {
    return this.chain(["+", "-"], () => this.chain(["*", "/", "//", "%"], () => this.signed()));
  }

  private signed(): Expression {
    const sign = this.take("-", "+");
    if (!sign) return this.power();
    const value = this.nested(() => this.signed());
    return sign.text === "-" ? call("*", sign.at, { kind: "number", value: -1, at: sign.at }, value) : value;
  }

  private power(): Expression {
    let base = this.atom();
    for (let open = this.take("["); open; open = this.take("[")) {
      base = { kind: "item", list: base, index: this.expression(), at: open.at };
      this.expect("]");
    }
    const sign = this.take("**");
    return sign
      ? call(
          "**",
          sign.at,
          base,
          this.nested(() => this.signed()),
        )
      : base;
  }

  private atom(): Expression {
    const { kind, text, at } = this.next;
    if (this.take("(")) {
      const inner = this.expression();
      this.expect(")");
      return inner;
    }
    if (this.take("[")) return { kind: "list", items: this.commaList("]", () => this.expression()), at };
    if (kind !== "number" && kind !== "name") throw this.unexpected("a number, a name or a bracket");
    this.position++;
    if (kind === "number") return { kind, value: Number(text), at };
    if (!this.take("(")) return { kind, name: text, at };
    return call(text, at, ...this.commaList(")", () => this.argument()));
  }

  private argument(): Expression {
    const term = this.expression();
    const keyword = this.take("for");
    if (!keyword) return term;
    const variable = this.name().text;
    this.expect("in");
    return { kind: "each", term, variable, over: this.either(), at: keyword.at };
  }

  private chain(signs: string[], operand: () => Expression): Expression {
    let left = operand();
    for (let sign = this.take(...signs); sign; sign = this.take(...signs)) {
      // A line that ends in an operator goes on.
      while (this.next.text === "\n") this.position++;
      left = call(SYNONYMS[sign.text] ?? sign.text, sign.at, left, operand());
    }
    return left;
  }

  private commaList<Item>(close: string, item: () => Item): Item[] {
    const items: Item[] = [];
    while (!this.isSign(close)) {
      items.push(item());
      if (!this.take(",")) break;
    }
    this.expect(close);
    return items;
  }

  private nested<Result>(parse: () => Result): Result {
    if (++this.nesting > MAX_NESTING) throw new FormulaError(this.next.at, `nested more than ${MAX_NESTING} deep.`);
    const result = parse();
    this.nesting--;
    return result;
  }

  private get next(): Token {
    return this.tokens[this.position];
  }

  private isSign(...signs: string[]): boolean {
    return this.next.kind === "sign" && signs.includes(this.next.text);
  }

  private take(...signs: string[]): Token | undefined {
    return this.isSign(...signs) ? this.tokens[this.position++] : undefined;
  }

  private expect(sign: string): void {
    if (!this.take(sign)) throw this.unexpected(`"${sign}"`);
  }

  private name(): Token {
    if (this.next.kind !== "name") throw this.unexpected("a name");
    return this.tokens[this.position++];
  }

  private skipBreaks(): void {
    while (this.next.kind === "break") this.position++;
  }

  private unexpected(wanted: string): FormulaError {
    const { kind, text, at } = this.next;
    const found = kind === "end" ? "the end of the formula" : text === "\n" ? "the end of the line" : `"${text}"`;
    return new FormulaError(at, `expected ${wanted}, found ${found}.`);
  }
}
