#!/usr/bin/env node
// Runs program.ts, from the bundle that scripts/bundle-command.js makes of it.
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import { compileWithCache } from "./code-cache.js";

const runProgram = compileWithCache(fileURLToPath(new URL("bundle.js", import.meta.url))).runInThisContext();
runProgram(createRequire(import.meta.url), (name: string) => import(name), import.meta.url);
