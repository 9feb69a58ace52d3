import { createRequire } from "node:module";
import { dirname, resolve } from "node:path";
import { compileFunction } from "node:vm";
import type * as Sucrase from "sucrase";
import { messageOf } from "../../shared/errors.js";
import { isFile, ModelFileError, type ModelFiles, type Place } from "./model-files.js";

export type Exports = Record<string, unknown>;

/** Where in `file` an error came from. Removing the types keeps every line in its place. */
export function placeOfError(error: unknown, file: string): Place {
  const { stack, loc } = Object(error) as { stack?: string; loc?: { line: number } };
  return { file, line: loc?.line ?? Number.parseInt(stack?.split(`${file}:`)[1] ?? "", 10) };
}

/** Runs a TypeScript or JavaScript module, with the scripts that it imports by relative paths. */
export function runScript(file: string, files: ModelFiles, loaded = new Map<string, { exports: Exports }>()): Exports {
  const known = loaded.get(file);
  if (known) return known.exports;
  const module = { exports: {} };
  loaded.set(file, module);
  const load = (specifier: string): unknown => {
    if (!specifier.startsWith(".")) return createRequire(file)(specifier);
    const path = resolve(dirname(file), specifier);
    const found = [path, path.replace(/js$/, "ts"), `${path}.ts`, `${path}.js`].find(isFile);
    if (!found) throw new Error(`it imports ${specifier}, which is not there`);
    return found.endsWith(".json") ? JSON.parse(files.read(found)) : runScript(found, files, loaded);
  };
  // Required here, so that only the users of such models wait for it.
  const { transform } = createRequire(import.meta.url)("sucrase") as typeof Sucrase;
  try {
    const { code } = transform(files.read(file), { transforms: ["typescript", "imports"], disableESTransforms: true });
    compileFunction(code, ["exports", "module", "require"], { filename: file })(module.exports, module, load);
  } catch (error) {
    throw error instanceof ModelFileError ? error : new ModelFileError(placeOfError(error, file), messageOf(error));
  }
  return module.exports;
}
