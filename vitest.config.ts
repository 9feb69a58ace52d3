import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";
import { SkipReporter } from "./test/skip-reporter.js";

const SLOW = "test/**/*.slow.test.ts";
const eachTier = { setupFiles: "test/let-messages-in.ts", testTimeout: 120_000, hookTimeout: 120_000 };

export default defineConfig({
  test: {
    reporters: ["default", new SkipReporter()],
    // The cluster tests mostly wait, so even two cores have room for three files at once.
    maxWorkers: Math.max(3, availableParallelism() - 1),
    projects: [
      // The quick tier needs no build, Python, server, browser or network.
      { test: { ...eachTier, name: "quick", include: ["test/**/*.test.ts"], exclude: [SLOW] } },
      { test: { ...eachTier, name: "slow", include: [SLOW], globalSetup: "test/install-tools.ts" } },
    ],
  },
});
