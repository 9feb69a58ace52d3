import { findProgram } from "../scripts/services/server.js";

/** Runs once before the test files, which start together and would otherwise each install the servers. */
export default function installTools(): void {
  for (const name of ["temporal", "weed"]) findProgram(name);
}
