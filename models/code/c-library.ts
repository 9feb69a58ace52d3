import koffi from "koffi";
import { withLibrary } from "../../kernels/cpu/compile-cache.js";
import { type Compiler, CompilerError, findCompiler } from "../../kernels/cpu/compiler.js";
import { messageOf } from "../../shared/errors.js";
import { ModelFileError } from "./model-files.js";

/** Older compilers only warn of these, and the result is a crash or a wrong number. */
const STRICT_FLAGS = ["implicit-function-declaration", "incompatible-pointer-types", "int-conversion"].map(
  (warning) => `-Werror=${warning}`,
);

type Call = (inputs: Float64Array) => number;

/** A C model on its own, compiled when first needed, for the calls that are made outside a native kernel. */
export class CLibrary {
  private library?: ReturnType<typeof koffi.load>;

  constructor(
    private readonly file: string,
    private readonly prefix: string,
    private readonly source: () => string,
  ) {}

  /** A machine with no compiler may still hand the model to workers that have one. */
  check(): void {
    try {
      findCompiler();
    } catch (error) {
      if (error instanceof CompilerError) return;
      throw error;
    }
    this.load();
  }

  bind(symbol: string): Call {
    let call: Call | undefined;
    return (inputs) => {
      call ??= this.load().func(symbol, "double", ["double *"]) as Call;
      return call(inputs);
    };
  }

  private load(): ReturnType<typeof koffi.load> {
    try {
      this.library ??= withLibrary(strictCompiler(), this.source(), (path) => koffi.load(path));
      return this.library;
    } catch (error) {
      const cause = messageOf(error).replaceAll(this.prefix, "");
      throw new ModelFileError(
        { file: this.file },
        `its C cannot be compiled: ${cause.replace(/^.* could not build the kernel: /, "\n")}`,
      );
    }
  }
}

function strictCompiler(): Compiler {
  const { path, flags, identity } = findCompiler();
  return { path, flags: [...flags, ...STRICT_FLAGS], identity: identity + STRICT_FLAGS.join() };
}
