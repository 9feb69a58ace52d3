import koffi from "koffi";
import { messageOf } from "../../shared/errors.js";
import { withLibrary } from "./compile-cache.js";
import { type Compiler, CompilerError } from "./compiler.js";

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
