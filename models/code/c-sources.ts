import { lineDirective } from "./c-tokens.js";
import { FUNCTION_NAMES, readRows, readString, readStrings, signatureOf } from "./convention.js";
import { ModelFileError, type ModelFiles } from "./model-files.js";
import type { PythonModule } from "./python-module.js";

const LOCAL_INCLUDE = /^[ \t]*#[ \t]*include[ \t]*"([^"]+)"(.*)$/;
const PRAGMA_ONCE = /^[ \t]*#[ \t]*pragma[ \t]+once\b/m;
const COMMENT = /\/\*[\s\S]*?\*\/|\/\/.*/g;

/** Puts the files that a text includes into it, since a device's compiler cannot read them. */
function expand(text: string, file: string, firstLine: number, files: ModelFiles, within: string[]): string {
  const uncommented = text.replace(COMMENT, (comment) => comment.replace(/[^\n]/g, " ")).split("\n");
  const lines = text.split("\n").map((line, i) => {
    const [, name, rest] = (uncommented[i].includes("include") && LOCAL_INCLUDE.exec(line)) || [];
    if (!name) return PRAGMA_ONCE.test(line) ? "" : line;
    const found = files.locate(name, file);
    if (!found) return `#include <${name}>${rest}`;
    return within.includes(found)
      ? rest
      : `${fileText(found, files, within)}\n${lineDirective(file, firstLine + i)}\n${rest}`;
  });
  return [lineDirective(file, firstLine), ...lines].join("\n");
}

function fileText(file: string, files: ModelFiles, within: string[] = []): string {
  const text = files.read(file);
  const expanded = expand(text, file, 1, files, [...within, file]);
  const guard = `included_${file.replace(/\W/g, "_")}`;
  return PRAGMA_ONCE.test(text) ? `#ifndef ${guard}\n#define ${guard}\n${expanded}\n#endif` : expanded;
}

/** All the C of a model: its `source` files, its own file if that is C, `c_code`, and functions given by their bodies. */
export function gatherC(metadata: PythonModule, files: ModelFiles): string {
  const { file } = metadata;
  const sources = readStrings(metadata, "source").map((name) => {
    const found = files.locate(name, file);
    if (found) return found;
    const hint = name.startsWith("lib/") ? " Add the models folder of sasmodels to it." : "";
    throw new ModelFileError(
      metadata.place("source"),
      `${name} is neither beside it nor on FITMILL_MODEL_PATH.${hint}`,
    );
  });
  if (file.endsWith(".c")) sources.push(file);
  const quoted = (name: string): string | undefined => {
    const text = readString(metadata, name);
    return text && expand(text, file, metadata.place(name).line ?? 1, files, []);
  };
  const table = readRows(metadata);
  const bodies = FUNCTION_NAMES.filter((name) => name !== "Fq" && name !== "radius_effective").flatMap((name) => {
    // A Python function of the same name, kept for tests, takes no part in a C model.
    const body = !metadata.isFunction(name) && quoted(name);
    if (!body) return [];
    const { leading, rows } = signatureOf(name, table);
    const names = [...leading, ...rows.map((row) => (row.isVector ? `*${row.name}` : row.name))];
    const head = `static double ${name}(${names.map((each) => `double ${each}`).join(", ") || "void"}) {`;
    return [lineDirective(file, metadata.place(name).line), head, body, "}"];
  });
  return [...[...new Set(sources)].map((source) => fileText(source, files)), quoted("c_code") ?? "", ...bodies].join(
    "\n",
  );
}
