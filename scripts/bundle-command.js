// Bundles the built command into the one script that cli/main.ts runs. Loading its 300 modules one by one would take
// longer than a small run. The threads, the worker's processes and the library load the modules themselves.
import { createHash } from "node:crypto";
import { readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join, relative, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const project = fileURLToPath(new URL("..", import.meta.url));
const folder = join(project, "dist/cli");
/** What every run loads. Any other package is required where a module imports it, so it must have a CommonJS form. */
const PACKAGES = ["apache-arrow/Arrow.esnext.min", "commander", "fastest-levenshtein", "picomatch", "yaml", "zod"];

const asIfUnbundled = {
  name: "as-if-unbundled",
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^[^./]/ }, ({ path, kind }) =>
      kind === "entry-point" || PACKAGES.includes(path) ? undefined : { path, external: true },
    );
    onLoad({ filter: /\.js$/ }, ({ path }) => {
      if (!path.startsWith(join(project, "dist"))) return undefined;
      // Each module keeps its own address, so that it finds the files beside it.
      const address = `new URL(${JSON.stringify(relative(folder, path).replaceAll(sep, "/"))}, mainUrl).href`;
      const contents = readFileSync(path, "utf8")
        // What a module requires on first use can then be bundled too.
        .replace(/const (require\d*) = createRequire\(import.meta.url\);([\s\S]*)/, (_, name, rest) =>
          rest.replace(new RegExp(`\\b${name}\\b`, "g"), "require"),
        )
        .replaceAll("import.meta.url", address)
        // A script that comes from V8's cache cannot import by itself.
        .replace(/(?<![\w.])import\((?!\s*"\.)/g, "importPackage(");
      return { contents };
    });
  },
};

const { outputFiles } = await build({
  absWorkingDir: project,
  entryPoints: [join(folder, "program.js")],
  plugins: [asIfUnbundled],
  bundle: true,
  write: false,
  platform: "node",
  format: "cjs",
  target: "node20",
  // Names are kept, for the stack of an error.
  minifyWhitespace: true,
  lineLimit: 200,
  logLevel: "warning",
});
// esbuild leaves other characters in regular expressions, and one of them would double the source's size in memory.
const ascii = outputFiles[0].text.replace(
  /[^\0-~]/g,
  (each) => `\\u${each.charCodeAt(0).toString(16).padStart(4, "0")}`,
);
const script = `(function (require, importPackage, mainUrl) {"use strict";\n${ascii}})\n`;
const licences = PACKAGES.map((name) => {
  const home = join(project, "node_modules", name.split("/")[0]);
  const files = readdirSync(home).filter((file) => /^(licen[cs]e|notice)/i.test(file));
  return [name, ...files.map((file) => readFileSync(join(home, file), "utf8"))].join("\n\n");
});
writeFileSync(join(folder, "bundle-licences.txt"), `bundle.js holds these packages.\n\n${licences.join("\n\n")}`);

const draft = join(folder, `bundle.${process.pid}`);
writeFileSync(draft, `// ${createHash("sha256").update(script).digest("hex")}\n${script}`);
renameSync(draft, join(folder, "bundle.js"));
