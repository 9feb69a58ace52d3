import { createRequire } from "node:module";

/** Steps run only from the build, in dist/activities. */
export function packageVersion(): string {
  return createRequire(import.meta.url)("../../package.json").version;
}
