import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { BIN, PROJECT, sandbox } from "../cli/sandbox.js";

const EXAMPLES = join(PROJECT, "examples");
const env = { ...process.env, FITMILL_MODEL_PATH: join(EXAMPLES, "models") };

beforeAll(() => {
  for (const maker of ["make-silicon-map.js", "make-scattering-data.js"])
    execFileSync(process.execPath, [join(PROJECT, "dist/examples", maker)], { stdio: "ignore" });
});

test.each(readdirSync(EXAMPLES).filter((name) => name.endsWith(".yaml")))("%s runs, and its fits converge", (name) => {
  const { folder } = sandbox();
  const command = [BIN, name.includes("study") ? "study" : "run", join(EXAMPLES, name), "--out", folder, "--quiet"];
  expect(spawnSync(process.execPath, command, { env, encoding: "utf8" })).toMatchObject({ status: 0, stderr: "" });
  const { spectra, status, parameters } = JSON.parse(readFileSync(join(folder, "summary.json"), "utf8"));
  expect(status.converged / spectra).toBeGreaterThan(name.includes("weak") ? 0.95 : 0.999);
  // What the data was made with.
  if (name === "silicon.yaml") expect(parameters.si_x0.max).toBeCloseTo(523.7, 1);
  if (name === "spheres.yaml") expect(parameters.silica_radius.min).toBeCloseTo(48, 0);
  if (name === "grating.yaml") expect(parameters.line_total_height.median).toBeCloseTo(42, 1);
});

test("the README's recipe and commands work as they are written", async () => {
  const readme = readFileSync(join(PROJECT, "README.md"), "utf8");
  const { folder } = sandbox({
    "silicon.yaml": /```yaml\n(.*?)```/s.exec(readme)?.[1] ?? "",
    // Files are known by their content.
    "maps/a.wdf": readFileSync(join(EXAMPLES, "data/silicon-map.txt")),
  });
  const blocks = readme.match(/```sh\n.*?```/gs)?.join("\n") ?? "";
  const commands = [...blocks.matchAll(/^fitmill (.*?) *(?:#.*)?$/gm)].map(([, words]) => words);
  expect(commands.length).toBeGreaterThanOrEqual(3);
  for (const words of commands) {
    const child = spawn("sh", ["-c", `exec "$0" "$1" ${words}`, process.execPath, BIN], { cwd: folder });
    if (words.startsWith("view")) {
      const [address] = await once(child.stdout, "data");
      expect((await fetch(String(address).trim())).status).toBe(200);
      child.kill();
    }
    const [code, signal] = await once(child, "exit");
    expect(code ?? signal, words).toBe(words.startsWith("view") ? "SIGTERM" : 0);
  }
  expect(readFileSync(join(folder, "results.csv"), "utf8").trimEnd().split("\n")).toHaveLength(2501);
});
