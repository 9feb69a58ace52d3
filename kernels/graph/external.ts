/** C that defines external functions. One text serves all the functions of a code model. */
export interface ExternalCode {
  /** Every name that it defines is its own, so the texts of several models can stand in one program. */
  text(target: "cpu" | "opencl", precision: "double" | "single"): string;
  /** False if its author says that it needs double precision. */
  allowsSingle: boolean;
}

/** A function of numbers that the formula language cannot say. Its derivatives are finite differences. */
export interface ExternalFunction {
  /** For messages. */
  file: string;
  /** Calls it in this thread. */
  call(inputs: Float64Array): number;
  /** `code` defines `symbol`, which takes a private array of the inputs. Without this, only JavaScript kernels can run it. */
  native?: { symbol: string; code: ExternalCode };
}
