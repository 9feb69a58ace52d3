import { relative } from "node:path";
import type { Reporter, TestModule } from "vitest/node";
import { NO_REFERENCE_DATA, whatIsLacking } from "./machine.js";

/** Says what was skipped and why. CI installs all but the reference data, so there nothing else excuses a skip. */
export class SkipReporter implements Reporter {
  onTestRunEnd(modules: readonly TestModule[]): void {
    const skipped = modules
      .map(({ moduleId, children }) => ({ file: relative(".", moduleId), tests: [...children.allTests("skipped")] }))
      .filter(({ tests }) => tests.length > 0)
      .sort((a, b) => a.file.localeCompare(b.file));
    if (skipped.length === 0) return void console.log("Nothing was skipped.");

    const lacking = whatIsLacking();
    console.log("Skipped tests:");
    for (const { file, tests } of skipped) console.log(`${String(tests.length).padStart(6)} in ${file}`);
    for (const what of lacking) console.log(`This machine lacks ${what}.`);
    if (lacking.length === 0) console.log("This machine lacks nothing, so a filter or a test's own mark skipped them.");
    if (process.env.CI && lacking.join() !== NO_REFERENCE_DATA) {
      console.log("CI may skip tests only for want of the reference data.");
      process.exitCode = 1;
    }
  }
}
