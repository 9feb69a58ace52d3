import koffi from "koffi";
import { messageOf } from "../../shared/errors.js";
import { withLibrary } from "./compile-cache.js";
import { type Compiler, CompilerError, findCompiler } from "./compiler.js";

/** The compiled source, ready to be called. Throws `CompilerError` when this machine cannot build or load it. */
export function loadLibrary(compiler: Compiler, source: string): ReturnType<typeof koffi.load> {
  return withLibrary(compiler, source, (path) => {
    try {
      return koffi.load(path);
    } catch (error) {
      throw new CompilerError(`the compiled kernel could not be loaded: ${messageOf(error)}`);
    }
  });
}

export type Routines<Name extends string> = Record<Name, (...values: (ArrayBufferView | number)[]) => number>;

/** The functions of a library that only saves time. Undefined where this machine cannot build or load it. */
export function optionalRoutines<Name extends string>(
  source: string,
  declarations: Record<Name, string>,
): Routines<Name> | undefined {
  try {
    const library = loadLibrary(findCompiler(), source);
    const routines = Object.entries<string>(declarations).map(([name, declaration]) => [
      name,
      library.func(declaration),
    ]);
    return Object.fromEntries(routines);
  } catch (error) {
    if (error instanceof CompilerError) return undefined;
    throw error;
  }
}
