import { expect, test } from "vitest";
import { soak } from "../../../dist/bench/soak.js";
import { temporaryFolder } from "../../temporary-folder.js";

// The soak itself compares each night's rows and record. Its full form is `npm run bench -- soak`.
test("a short soak", { timeout: 600_000 }, async () => {
  const nights: string[] = [];
  const trials = ["plain", "kill", "recipe", "freeze", "recipe", "cron", "recipe", "quiet"] as const;
  await soak(temporaryFolder(), [...trials], 1, (night) => nights.push(night));
  for (const event of ["add", "change", "rename", "archive", "corrupt"]) expect(nights.join()).toContain(`${event} `);
});
