// Usage: node scripts/python-tools.js REQUIREMENTS.txt
// Installs the pinned packages into a virtual environment under .tools/ and prints the path of its Python.
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

const requirements = resolve(process.argv[2]);
// One environment for each folder that has requirements, so that their pins cannot clash.
const environment = fileURLToPath(new URL(`../.tools/python-${basename(dirname(requirements))}`, import.meta.url));
const python = join(environment, process.platform === "win32" ? "Scripts/python.exe" : "bin/python");
const installedList = join(environment, "installed.txt");
const wanted = readFileSync(requirements, "utf8");

/** @param {string} command @param {string[]} args */
function runOrExit(command, args) {
  // Standard output is kept for the path.
  if (spawnSync(command, args, { stdio: ["ignore", 2, 2] }).status === 0) return;
  console.error(`Could not install ${requirements}. It needs Python 3.11 or later, with its venv module.`);
  process.exit(1);
}

if (!existsSync(python) || !existsSync(installedList) || readFileSync(installedList, "utf8") !== wanted) {
  console.error(`Installing ${requirements} into ${environment}`);
  runOrExit("python3", ["-m", "venv", "--clear", environment]);
  runOrExit(python, ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-r", requirements]);
  writeFileSync(installedList, wanted);
}
console.log(python);
