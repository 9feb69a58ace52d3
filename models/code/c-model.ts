import type { ExternalCode } from "../../kernels/graph/external.js";
import { CLibrary } from "./c-library.js";
import { definedNames } from "./c-names.js";
import { gatherC } from "./c-sources.js";
import { cTokens, lineDirective } from "./c-tokens.js";
import { translateC } from "./c-translation.js";
import { type Described, describeModel, type Signature } from "./convention.js";
import { ModelFileError, type ModelFiles } from "./model-files.js";
import { PythonModule } from "./python-module.js";

/** The comment in which a lone C file gives what a sasmodels definition gives in Python. */
export const METADATA_COMMENT = /^[ \t]*\/\*[ \t]*fitmill[ \t]*\n([\s\S]*?)\*\//m;

/** C for `entry(inputs)`, which hands an array of inputs to one of the model's functions. It is one line. */
function entrySource(entry: string, { name, leading, rows, result }: Signature): string {
  const parts = leading.map((axis, i) => `${axis === "mode" ? "(int)" : ""}inputs_[${i}]`);
  if (name === "Fq") parts.push("results_", "results_ + 1");
  const copies: string[] = [];
  let at = leading.length;
  for (const { isVector, items } of rows) {
    // Some models write to their vectors, and the caller's inputs must survive.
    if (isVector) copies.push(`double vector_${at}[] = {${items.map((_, i) => `inputs_[${at + i}]`).join(", ")}};`);
    parts.push(isVector ? `vector_${at}` : `inputs_[${at}]`);
    at += items.length;
  }
  const call = `${name}(${parts.join(", ")})`;
  const body =
    name === "Fq" ? `double results_[2] = {NAN, NAN}; ${call}; return results_[${result}];` : `return ${call};`;
  return `static double ${entry}(double *inputs_) { ${copies.join(" ")} ${body} }`;
}

function loadC(metadata: PythonModule, files: ModelFiles): Described {
  const source = gatherC(metadata, files);
  const { functions, macros } = definedNames(cTokens(source));
  const prefix = `m${files.digest().slice(0, 12)}_`;
  const entries = new Map<string, string>();
  const code: ExternalCode = {
    text: (target, precision) => translateC([source, ...entries.values()].join("\n"), prefix, target, precision),
    allowsSingle: Boolean(metadata.value("single") ?? true),
    allowsOpenCl: Boolean(metadata.value("opencl") ?? true),
  };
  const exported = (entry: string): string =>
    `__attribute__((visibility("default"))) double call_${entry}(double *inputs) { return ${prefix}${entry}(inputs); }`;
  const library = new CLibrary(metadata.file, prefix, () =>
    [code.text("cpu", "double"), ...[...entries.keys()].map(exported)].join("\n"),
  );
  return describeModel(
    metadata,
    (name) => functions.has(name) || macros.has(name),
    (signature) => {
      const entry = `entry_${signature.name}${signature.result ?? ""}`;
      // Arguments that do not match the table are reported at the function that takes them.
      const { file, line } = functions.get(signature.name) ?? metadata.place("parameters");
      entries.set(entry, `${lineDirective(file, line)}\n${entrySource(entry, signature)}`);
      return {
        call: library.bind(`call_${entry}`),
        check: () => library.check(),
        native: { symbol: prefix + entry, code },
      };
    },
  );
}

/** A sasmodels definition: a Python file of metadata, and the C that it names. */
export function loadSasmodelsDefinition(file: string, files: ModelFiles): Described {
  const metadata = new PythonModule(files.read(file), file);
  const inPython = ["Iq", "Fq", "curve"].find((name) => metadata.isFunction(name));
  if (inPython) {
    const problem = `${inPython} is written in Python, which is not run. Write the model in C, in TypeScript or as a formula.`;
    throw new ModelFileError(metadata.place(inPython), problem);
  }
  if (metadata.has("model_info")) {
    const problem = "it builds model_info in Python, which is not run. Write sums, products and ties in the recipe.";
    throw new ModelFileError(metadata.place("model_info"), problem);
  }
  return loadC(metadata, files);
}

export function loadLoneC(file: string, files: ModelFiles): Described {
  const text = files.read(file);
  const match = METADATA_COMMENT.exec(text);
  if (!match)
    throw new ModelFileError(
      { file },
      'it needs a comment that opens with "/* fitmill" on a line of its own and lists its parameters.',
    );
  const linesBefore = "\n".repeat(text.slice(0, match.index).split("\n").length);
  return loadC(new PythonModule(linesBefore + match[1].replace(/^[ \t]*(\*(?!\S))?[ \t]*/gm, ""), file), files);
}
