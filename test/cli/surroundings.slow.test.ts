import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { BIN, LINE_DATA, LINE_MODEL, parseCsv, STACK_FRAME, sandbox } from "./sandbox.js";

/** Preloaded, it fills the disk at the first byte of results.parquet. */
const FULL_DISK = `
const fs = require("node:fs");
const write = fs.writeFileSync;
fs.writeFileSync = (file, content, options) => {
  if (Buffer.from(content).toString("latin1", 0, 4) !== "PAR1") return write(file, content, options);
  throw Object.assign(new Error("ENOSPC: no space left on device, write"), { code: "ENOSPC", syscall: "write" });
};
require("node:module").syncBuiltinESMExports();
`;

test("a full disk is named and keeps the earlier results, and the same command then finishes", () => {
  const { folder, fitmill } = sandbox({ "a.csv": LINE_DATA, "r.yaml": LINE_MODEL, "full.cjs": FULL_DISK });
  const command = ["run", "r.yaml", "*.csv", "--out", "out", "--threads", "1"];
  fitmill(...command);
  const earlier = readFileSync(join(folder, "out/results.parquet"));
  writeFileSync(join(folder, "b.csv"), LINE_DATA);

  const full = spawnSync(process.execPath, ["-r", "./full.cjs", BIN, ...command], { cwd: folder, encoding: "utf8" });
  expect(full.stderr).toMatch(/Cannot write to .*out: the disk is full.*resumes/);
  expect(full.stderr).not.toMatch(STACK_FRAME);
  expect(full.status).toBe(1);
  expect(readFileSync(join(folder, "out/results.parquet"))).toEqual(earlier);

  expect(fitmill(...command).status).toBe(0);
  expect(parseCsv(fitmill("export", "out").stdout).map(({ source }) => source)).toEqual(["a.csv", "b.csv"]);
});

test("paths may hold spaces, brackets and any letters", () => {
  const [data, out] = ["данные 試料 (1) #%20", "вы ход é"];
  const { fitmill } = sandbox({
    [`${data}/α β.csv`]: LINE_DATA,
    [`${data}/처방.yaml`]: `data: "*.csv"\n${LINE_MODEL}`,
  });
  expect(fitmill("run", `${data}/처방.yaml`, "--out", out, "--threads", "1").status).toBe(0);
  const [row] = parseCsv(fitmill("export", out).stdout);
  expect(row.source).toBe("α β.csv");
  expect(Number(row.line_slope)).toBeCloseTo(1.8, 6);
});
