import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    globalSetup: "test/install-tools.ts",
    setupFiles: "test/let-messages-in.ts",
    include: ["test/**/*.test.ts"],
    // The cluster tests mostly wait, so even two cores have room for three files at once.
    maxWorkers: Math.max(3, availableParallelism() - 1),
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
