import { readFileSync, statSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { InputError, messageOf } from "../../shared/errors.js";
import { sha256 } from "../../shared/numerics/digest.js";

/** A place in a model's source. */
export interface Place {
  file: string;
  line?: number;
}

export class ModelFileError extends InputError {
  constructor({ file, line }: Place, problem: string) {
    super(`${file}${line ? `, line ${line}` : ""}: ${problem}`);
  }
}

export function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

export function readText(file: string): string {
  try {
    return readFileSync(file, "utf8")
      .replace(/^\uFEFF/, "")
      .replace(/\r\n?/g, "\n");
  } catch (error) {
    throw new ModelFileError({ file }, `it cannot be read: ${messageOf(error)}`);
  }
}

/** Reads the files of one model, and remembers them. */
export class ModelFiles {
  private readonly texts = new Map<string, string>();

  constructor(private readonly folders: readonly string[]) {}

  read(file: string): string {
    const text = this.texts.get(file) ?? readText(file);
    this.texts.set(file, text);
    return text;
  }

  /** A file that `asker` names: beside it, or else in a folder of the model path. */
  locate(name: string, asker: string): string | undefined {
    return [dirname(asker), ...this.folders].map((folder) => resolve(folder, name)).find(isFile);
  }

  /** It leaves out the folders, which differ from one worker to the next. */
  digest(): string {
    return sha256(JSON.stringify([...this.texts].map(([file, text]) => [basename(file), text])));
  }

  areUnchanged(): boolean {
    return [...this.texts].every(([file, text]) => isFile(file) && readText(file) === text);
  }
}
