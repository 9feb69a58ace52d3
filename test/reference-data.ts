import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

const projectRoot = fileURLToPath(new URL("..", import.meta.url));
const root = resolve(projectRoot, process.env.FITMILL_REFERENCE_DATA || "../shared/data");

/** The reference data is under other people's licences, so it lives outside the project and may be absent. */
export const hasReferenceData: boolean = existsSync(root);

export function referenceData(...pathParts: string[]): string {
  return join(root, ...pathParts);
}
