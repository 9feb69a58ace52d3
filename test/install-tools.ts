import { findProgram } from "../scripts/services/programs.js";
import { python } from "./python.js";

/** Runs once before the test files, which start together and would otherwise each install the same tools. */
export default function installTools(): void {
  for (const name of ["temporal", "weed"] as const) findProgram(name);
  python("--version");
}
