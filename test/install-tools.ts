import { findProgram } from "../scripts/services/server.js";
import { python } from "./python.js";

/** Runs once before the test files, which start together and would otherwise each install the same tools. */
export default function installTools(): void {
  for (const name of ["temporal", "weed"]) findProgram(name);
  python("--version");
}
