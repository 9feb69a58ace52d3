/** C that defines external functions. One text serves all the functions of a code model. */
export interface ExternalCode {
  /** It opens the program. Every name that it defines is its own, so the texts of several models can stand together. */
  text(target: "cpu" | "opencl", precision: "double" | "single"): string;
  /** False if its author says that it needs double precision. */
  allowsSingle: boolean;
  /** False if its author says that it is not for OpenCL. */
  allowsOpenCl: boolean;
}

/** A function of numbers that the formula language cannot say. Its derivatives are finite differences. */
export interface ExternalFunction {
  /** For messages. */
  file: string;
  /** Calls it in this thread. */
  call(inputs: Float64Array): number;
  /** Throws `InputError` if its code is faulty. It may have to compile, so it is put off until the function is used. */
  check?(): void;
  /** The usual size of each input, which sets the step of a difference near zero. 1 if not given. */
  scales?: readonly number[];
  /** `code` defines `symbol`, which takes a private array of the inputs. Without this, only JavaScript kernels can run it. */
  native?: { symbol: string; code: ExternalCode };
}

/** What an `external` node computes: a function or, with `along`, its derivative by the input at that position. */
export interface ExternalUse {
  fn: ExternalFunction;
  arity: number;
  along?: number;
}
