/** A fault in what the user gave us. Its message is the whole story, so it is shown without a stack and never retried. */
export class InputError extends Error {
  override name = "InputError";
}

export type RecipePath = readonly (string | number)[];

/** A fault at one key of a recipe. Whoever holds the recipe's text turns `path` into a line. */
export class RecipeError extends InputError {
  override name = "RecipeError";

  constructor(
    readonly path: RecipePath,
    readonly problem: string,
  ) {
    super(path.length > 0 ? `${path.join(".")}: ${problem}` : problem);
  }
}

/** A data file that cannot be read. `place` is where in it, such as "line 12" or "DATA block". */
export class ReadError extends InputError {
  override name = "ReadError";

  constructor(
    readonly file: string,
    readonly place: string | undefined,
    readonly problem: string,
  ) {
    super(`${file}${place ? `, ${place}` : ""}: ${problem}`);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The object store did not answer. That is no fault of any file, and trying again may help. */
export class StoreUnavailable extends Error {
  override name = "StoreUnavailable";
}

/** One worker cannot serve a run that another may. The message says why, and calls the worker "it". */
export class Declined extends Error {
  override name = "Declined";
}

/** A cluster run did not finish, for a reason that the message gives in full: no server, no worker, cancelled, failed. */
export class ClusterError extends Error {
  override name = "ClusterError";
}

/** An OpenCL device or its driver failed. Another device may do the same work. */
export class DeviceError extends Error {
  override name = "DeviceError";
}

/** Whether a device's fault is that it took no further context, as a GPU in exclusive mode does. */
export function isContextRefused(message: string): boolean {
  return message.includes("clCreateContext gave");
}

const SYSTEM_FAULTS: Record<string, string> = {
  ENOENT: "there is no such file",
  EACCES: "permission to read it is denied",
  EISDIR: "this is a folder",
  ELOOP: "it is a link that leads in a circle",
};

/** Why a file could not be read, in plain words. */
export function causeOf(error: unknown): string {
  return SYSTEM_FAULTS[(error as { code?: string }).code ?? ""] ?? messageOf(error);
}
