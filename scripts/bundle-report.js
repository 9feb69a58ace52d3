// Bundles the report's page for the browser, beside the code that writes it into report.html.
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";

buildSync({
  absWorkingDir: fileURLToPath(new URL("..", import.meta.url)),
  entryPoints: [
    { in: "report/page/main.ts", out: "page" },
    { in: "report/page/page.css", out: "page" },
  ],
  outdir: "dist/report",
  bundle: true,
  target: "es2022",
  logLevel: "warning",
});
