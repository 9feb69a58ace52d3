import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { PROJECT } from "./cli/sandbox.js";

test("every source file and folder that the architecture page names is there", () => {
  const page = readFileSync(join(PROJECT, "docs/architecture.md"), "utf8");
  const paths = [...page.matchAll(/`([a-z]+\/[\w/-]+(?:\.\w+|\/))`/g)].map(([, path]) => path);
  expect(paths.length).toBeGreaterThan(30);
  expect(paths.filter((path) => !existsSync(join(PROJECT, path)))).toEqual([]);
});
