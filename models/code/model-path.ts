import { readdirSync } from "node:fs";
import { delimiter, extname, join, parse, resolve } from "node:path";
import type { CodeModel } from "../code-model.js";
import { loadLoneC, loadSasmodelsDefinition, METADATA_COMMENT } from "./c-model.js";
import type { Described } from "./convention.js";
import { isFile, ModelFiles, readText } from "./model-files.js";
import { loadScript } from "./script-model.js";

interface Language {
  load(file: string, files: ModelFiles): Described;
  /** Tells a model from a helper file beside it. */
  mark: RegExp;
}

const SCRIPT: Language = { load: loadScript, mark: /\bexports?\b[^;()]*?\bparameters\b/ };
/** In order of precedence within a folder. */
const LANGUAGES: Record<string, Language> = {
  ".py": { load: loadSasmodelsDefinition, mark: /\b(parameters|model_info)\b/ },
  ".c": { load: loadLoneC, mark: METADATA_COMMENT },
  ".ts": SCRIPT,
  ".js": SCRIPT,
  ".mjs": SCRIPT,
};
/** No dot and no separator, so a name stays within its folder. */
const MODEL_NAME = /^[A-Za-z0-9][\w-]*$/;

const loaded = new Map<string, { model: CodeModel; files: ModelFiles }>();

function modelFolders(): string[] {
  return (process.env.FITMILL_MODEL_PATH ?? "")
    .split(delimiter)
    .filter(Boolean)
    .map((folder) => resolve(folder));
}

/** One that cannot be read counts, so that asking for it gives the reason. */
function isModel(file: string): boolean {
  try {
    return LANGUAGES[extname(file)].mark.test(readText(file));
  } catch {
    return true;
  }
}

function filesNamed(name: string, folders: string[]): string[] {
  if (!MODEL_NAME.test(name)) return [];
  return folders
    .flatMap((folder) => Object.keys(LANGUAGES).map((ending) => join(folder, name + ending)))
    .filter(isFile);
}

/**
 * The model of that name in the first folder of FITMILL_MODEL_PATH that has one. Throws `InputError` if it cannot be
 * loaded. It is the same object for as long as its files stay the same.
 */
export function findCodeModel(name: string): CodeModel | undefined {
  const folders = modelFolders();
  const candidates = filesNamed(name, folders);
  const file = candidates.find(isModel) ?? candidates[0];
  if (!file) return undefined;
  const key = [file, ...folders].join(delimiter);
  const known = loaded.get(key);
  if (known?.files.areUnchanged()) return known.model;
  const files = new ModelFiles(folders);
  const described = LANGUAGES[extname(file)].load(file, files);
  const model = { name, ...described, digest: files.digest() };
  loaded.set(key, { model, files });
  return model;
}

/** Sorted. None is loaded or run, so some may yet be refused. */
export function codeModelNames(): string[] {
  const folders = modelFolders();
  const listed = folders.flatMap((folder) => {
    try {
      return readdirSync(folder).map((file) => parse(file).name);
    } catch {
      return [];
    }
  });
  return [...new Set(listed)].filter((name) => filesNamed(name, folders).some(isModel)).sort();
}
