// Lets `npm start`, `npm test` and `npm run bench` each be the first command typed in a fresh clone.
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";

/** @param {string} path @returns {Record<string, {version?: string, optional?: boolean}>} */
function lockedPackages(path) {
  return existsSync(path) ? JSON.parse(readFileSync(path, "utf8")).packages : {};
}

const installed = lockedPackages("node_modules/.package-lock.json");
const isCurrent = Object.entries(lockedPackages("package-lock.json")).every(
  ([path, { version, optional }]) => path === "" || optional || installed[path]?.version === version,
);

if (!isCurrent) {
  console.error("Installing dependencies and building, which takes a minute the first time.");
  // The log level is set because `npm run -s` would hide a failed install too. Windows starts npm only in a shell.
  const install = "npm install --include=dev --no-audit --no-fund --loglevel=warn";
  process.exitCode = spawnSync(install, { shell: true, stdio: ["ignore", 2, 2] }).status ?? 1;
}
