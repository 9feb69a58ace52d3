// Copies the fixed C and OpenCL text into the build, beside the code that reads it.
import { cpSync, mkdirSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

const project = fileURLToPath(new URL("..", import.meta.url));
for (const folder of ["kernels", "engine", "models"]) {
  for (const name of readdirSync(join(project, folder), { recursive: true })) {
    if (!/\.(c|h|cl)$/.test(name)) continue;
    const copy = join(project, "dist", folder, name);
    mkdirSync(dirname(copy), { recursive: true });
    cpSync(join(project, folder, name), copy);
  }
}
