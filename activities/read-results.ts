import type { Columns } from "../shared/fit-results.js";

/** The rows of a finished run, a bounded number at a time. Booleans come as "true" and "false". */
export declare function readResults(out: string): AsyncIterable<Columns>;
