import { ModelFileError, type Place } from "./model-files.js";
import { combine, evaluateLiteral, type Literal, NotLiteral } from "./python-literals.js";
import { type PythonToken, pythonStatements } from "./python-tokens.js";

interface Binding {
  line: number;
  value: Literal | NotLiteral;
}

const ASSIGNMENT = /^(\*\*|\/\/|[-+*/%|&^])?=$/;

/** The top-level names of a Python file, read as data. A name that running the file might change counts as unknown. */
export class PythonModule {
  private readonly bindings = new Map<string, Binding>();
  private readonly functions = new Set<string>();
  /** Lists are shared by all the names that hold them, and so are changes to them. */
  private readonly changedLists = new Map<Literal[], NotLiteral>();

  constructor(
    text: string,
    readonly file: string,
  ) {
    let definitionIndent = Infinity;
    for (const { indent, tokens } of pythonStatements(text, file)) {
      if (indent > definitionIndent) continue;
      const [first, second] = tokens;
      const defines = second !== undefined && ["def", "class"].includes(first.text);
      definitionIndent = defines ? indent : Infinity;
      if (defines) {
        this.functions.add(second.text);
        this.forget(second, "it is a function");
      } else if (indent === 0 && first.kind === "name" && ["=", "+="].includes(second?.text)) this.assign(tokens);
      else this.passOver(tokens);
    }
  }

  has(name: string): boolean {
    return this.bindings.has(name);
  }

  isFunction(name: string): boolean {
    return this.functions.has(name);
  }

  place(name: string): Place {
    return { file: this.file, line: this.bindings.get(name)?.line };
  }

  /** Undefined if it is not set, or is None. */
  value(name: string): Literal | undefined {
    const value = this.lookUp(name);
    if (!(value instanceof NotLiteral)) return value ?? undefined;
    throw new ModelFileError(
      { file: this.file, line: value.line },
      `${name} is not plain data, as ${value.message}. No Python is run, so write its value out.`,
    );
  }

  /** For what the model can do without. */
  textIfKnown(name: string): string | undefined {
    const value = this.lookUp(name);
    return typeof value === "string" ? value : undefined;
  }

  private lookUp(name: string): Literal | NotLiteral | undefined {
    const value = this.bindings.get(name)?.value;
    const change = listsIn(value).find((list) => this.changedLists.has(list));
    return change ? this.changedLists.get(change) : value;
  }

  private assign([name, sign, ...tokens]: PythonToken[]): void {
    const known = (other: string): Literal | undefined => {
      const value = this.lookUp(other);
      if (value instanceof NotLiteral) throw value;
      return value;
    };
    try {
      const value = evaluateLiteral(tokens, known);
      const whole = sign.text === "=" ? value : combine("+", known(name.text) ?? null, value, name.line);
      this.bindings.set(name.text, { line: tokens[0]?.line ?? name.line, value: whole });
    } catch (error) {
      if (!(error instanceof NotLiteral)) throw error;
      for (const target of targetsOf(tokens)) this.forget(target, "it is set in a chain");
      this.bindings.set(name.text, { line: name.line, value: error });
    }
    if (tokens[0]?.text === "lambda") this.functions.add(name.text);
  }

  /** Any other statement: forgets what it assigns or imports, and the lists that it can reach. */
  private passOver(tokens: PythonToken[]): void {
    const imports = tokens.findIndex(({ text }) => text === "import");
    if (imports >= 0) {
      if (tokens[0].text === "from" && !["numpy", "math"].includes(tokens[1].text))
        for (const name of tokens.slice(imports + 1)) this.forget(name, "it is imported");
      return;
    }
    const reason = "a statement there may change it";
    const targets = targetsOf(tokens);
    const readsOnly = targets.length === 0 && tokens[0].text !== "del";
    tokens.forEach((token, position) => {
      const isArgument = ["(", ","].includes(tokens[position - 1]?.text);
      if (readsOnly && isArgument && tokens[position + 1]?.text === "[") return;
      for (const list of listsIn(this.bindings.get(token.text)?.value))
        this.changedLists.set(list, new NotLiteral(token.line, reason));
    });
    for (const target of targets) this.forget(target, reason);
  }

  private forget({ kind, text, line }: PythonToken, reason: string): void {
    if (kind === "name") this.bindings.set(text, { line, value: new NotLiteral(line, reason) });
  }
}

function listsIn(value: Binding["value"] | undefined): Literal[][] {
  return Array.isArray(value) ? [value, ...value.flatMap(listsIn)] : [];
}

/** The tokens before a statement's last assignment sign outside brackets. */
function targetsOf(tokens: PythonToken[]): PythonToken[] {
  let [depth, end] = [0, 0];
  tokens.forEach(({ text }, position) => {
    depth += Number(["(", "[", "{"].includes(text)) - Number([")", "]", "}"].includes(text));
    if (depth === 0 && ASSIGNMENT.test(text)) end = position;
  });
  return tokens.slice(0, end);
}
