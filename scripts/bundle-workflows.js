// Bundles the built workflows for Temporal's sandbox. Workers and tests all run this one bundle.
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const dist = fileURLToPath(new URL("../dist", import.meta.url));
const bundle = join(dist, "workflow-bundle.js");

// Bundling takes seconds, so it is skipped when nothing that could be in the bundle has changed.
const hash = createHash("sha256").update(createRequire(import.meta.url)("@temporalio/worker/package.json").version);
for (const folder of ["workflows", "workflows/temporal", "shared", "shared/protocol"]) {
  const names = readdirSync(join(dist, folder)).filter((name) => name.endsWith(".js"));
  for (const name of names) hash.update(readFileSync(join(dist, folder, name)));
}
const stamp = `// Built from ${hash.digest("hex")}\n`;

if (!existsSync(bundle) || !readFileSync(bundle, "utf8").includes(stamp)) {
  const { bundleWorkflowCode, DefaultLogger } = await import("@temporalio/worker");
  const workflowsPath = join(dist, "workflows/temporal/index.js");
  const { code } = await bundleWorkflowCode({ workflowsPath, logger: new DefaultLogger("WARN") });
  // The source map must stay last, and the lines above it where they are.
  const mapAt = code.lastIndexOf("//# sourceMappingURL");
  writeFileSync(`${bundle}.${process.pid}`, `${code.slice(0, mapAt)}${stamp}${code.slice(mapAt)}`);
  renameSync(`${bundle}.${process.pid}`, bundle);
}
