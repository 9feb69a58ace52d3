import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";

const PROJECT = fileURLToPath(
  new URL(import.meta.url.includes("/dist/scripts/") ? "../../.." : "../..", import.meta.url),
);
/** The conda-forge package that holds each server. */
const PACKAGES = { temporal: "temporalio-cli=1.7.0", weed: "seaweedfs=4.18" };

function onPath(name: string): string | undefined {
  return (process.env.PATH ?? "")
    .split(delimiter)
    .map((folder) => join(folder, name))
    .find((path) => existsSync(path));
}

/** The program from the PATH, or else its pinned version, installed under .tools/. */
export function findProgram(name: keyof typeof PACKAGES): string {
  const prefix = join(PROJECT, ".tools", PACKAGES[name].replace("=", "-"));
  const program = onPath(name) ?? join(prefix, "bin", name);
  if (existsSync(program)) return program;
  const installer = onPath("micromamba") ?? onPath("mamba") ?? onPath("conda");
  if (!installer)
    throw new Error(
      `The program "${name}" is needed. Put it on the PATH, or install micromamba, which can fetch it from conda-forge.`,
    );
  console.error(`Installing ${PACKAGES[name]} into ${prefix}`);
  const create = ["create", "--quiet", "--yes", "--prefix", prefix, "--override-channels", "--channel", "conda-forge"];
  execFileSync(installer, [...create, PACKAGES[name]], { stdio: ["ignore", 2, 2] });
  return program;
}
