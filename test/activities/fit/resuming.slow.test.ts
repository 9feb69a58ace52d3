import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, rmSync, truncateSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import type { Progress } from "../../../shared/protocol/run.js";
import { recipeSchema } from "../../../shared/recipe/recipe.js";
import { columnsOf, lineText, lineValue, npy, PEAK, peakValue, project, rounded } from "../fixtures.js";

function projectOfLines(files: number) {
  const made = project();
  for (let file = 1; file <= files; file++) made.write(`data/${file}.txt`, lineText(file));
  return { ...made, intercepts: async () => rounded((await columnsOf(made.out)).bg_intercept) };
}

function flipBit(path: string, share: number): void {
  const bytes = readFileSync(path);
  bytes[Math.floor(bytes.length * share)] ^= 1;
  writeFileSync(path, bytes);
}

test("only a new and a changed file are fitted, though all shared a chunk", async () => {
  const { write, run, root, stored, intercepts } = projectOfLines(5);
  await run();
  expect(stored("chunks")).toHaveLength(1);
  expect(await run()).toMatchObject({ fitted: 0, reused: 5 });

  write("data/0.txt", lineText(8));
  write("data/3.txt", lineText(9));
  write("data/4.txt", lineText(4));
  rmSync(join(root, "data/2.txt"));
  expect(await run()).toMatchObject({ fitted: 2, reused: 3 });
  expect(await intercepts()).toEqual([8, 1, 9, 4, 5]);
});

test("a change that keeps the size and the modification time is seen", async () => {
  const { write, run, stored, intercepts } = projectOfLines(0);
  for (const intercept of [1, 2]) {
    utimesSync(write("data/a.txt", lineText(intercept)), 1e9, 1e9);
    expect(await run()).toMatchObject({ fitted: 1 });
    expect(await intercepts()).toEqual([intercept]);
  }
  expect([stored("parts").length, stored("chunks").length, stored("catalogue").length]).toEqual([1, 1, 1]);
});

test("a changed axis file is seen, and is not itself taken for data", async () => {
  const { write, run, root, out } = project();
  write(
    "data/y.npy",
    npy(2, 8, (row, point) => lineValue(row, 6, point)),
  );
  for (const step of [1, 2]) {
    write(
      "data/x.npy",
      npy(1, 8, (_, point) => step * point),
    );
    await run({ inputs: [{ path: "data/*.npy", baseDir: root, x: "data/x.npy" }] });
    expect(rounded((await columnsOf(out)).bg_slope)).toEqual([6 / step, 6 / step]);
  }
});

test("a changed recipe fits everything again and drops the old parts", async () => {
  const { run, stored, intercepts } = projectOfLines(2);
  await run();
  const recipe = recipeSchema.parse({ model: { bg: { type: "linear", slope: { fixed: 0 } } } });
  expect(await run({ recipe })).toMatchObject({ fitted: 2, reused: 0 });
  // The mean of intercept + 2x over x = 0..7.
  expect(await intercepts()).toEqual([8, 9]);
  expect(stored("parts")).toHaveLength(1);
});

test("damaged parts, chunks and catalogue pages are made again", async () => {
  const { run, stored, intercepts } = projectOfLines(6);
  const { results } = await run({ chunkSize: 2 });
  const expected = readFileSync(results);

  truncateSync(stored("parts")[0], 100);
  flipBit(stored("parts")[1], 0.01);
  expect(await run({ chunkSize: 2 })).toMatchObject({ fitted: 4, reused: 2 });
  expect(readFileSync(results).equals(expected)).toBe(true);

  for (const file of [...stored("parts"), ...stored("chunks")]) flipBit(file, 0.9);
  expect(await run({ chunkSize: 2 })).toMatchObject({ fitted: 6, reused: 0 });
  flipBit(stored("catalogue")[0], 0.5);
  await run({ chunkSize: 2 });
  expect(await intercepts()).toEqual([1, 2, 3, 4, 5, 6]);
});

test("a large file is read in place, and a change during the run mixes no old rows with new", async () => {
  const { write, run, out } = project();
  const large = (slope: number) => npy(1100, 4000, (row, point) => lineValue(row, slope, point));
  write("data/large.npy", large(1));
  const changed = large(3);
  let hasChanged = false;
  const onProgress = ({ stage, done }: Progress) => {
    if (stage !== "fit" || done === 0 || hasChanged) return;
    hasChanged = true;
    write("data/large.npy", changed);
  };
  await run({ threads: 1, chunkSize: 100, onProgress });
  const columns = await columnsOf(out);
  expect(new Set(rounded(columns.bg_slope))).toEqual(new Set([3]));
  expect(columns.bg_intercept.map((value) => Math.round(Number(value)) + 0)).toEqual(columns.index);
  expect(existsSync(join(out, "fitmill-work/chunks"))).toBe(false);
});

test("an aborted run resumes", async () => {
  const { write, run, out } = project();
  write("data/map.npy", npy(2000, 64, peakValue));
  const controller = new AbortController();
  const onProgress = ({ stage, done }: Progress) => stage === "fit" && done > 0 && controller.abort(new Error("stop"));
  await expect(run({ recipe: PEAK, chunkSize: 50, signal: controller.signal, onProgress })).rejects.toThrow("stop");
  expect(existsSync(join(out, "results.parquet"))).toBe(false);

  const { fitted, reused } = await run({ recipe: PEAK, chunkSize: 50 });
  expect(Math.min(fitted, reused)).toBeGreaterThan(0);
  expect(fitted + reused).toBe(2000);
});

test.each(["read", "fit"])("a run killed in its %s stage resumes to the same results", async (stage) => {
  const { write, run, request, root, stored } = project();
  for (let file = 0; file < 4; file++) {
    write(
      `data/${file}.npy`,
      npy(500, 64, (row, point) => peakValue(row + 500 * file, point)),
    );
  }
  const settings = { recipe: PEAK, chunkSize: 50 };
  const script = `
    import { runInProcess } from "${new URL("../../../dist/workers/in-process.js", import.meta.url)}";
    const onProgress = ({ stage, done }) => stage === "${stage}" && done > 0 && process.kill(process.pid, "SIGKILL");
    await runInProcess({ ...${JSON.stringify(request(settings))}, onProgress });`;
  const killed = spawnSync(process.execPath, ["--input-type=module", "-e", script], { encoding: "utf8" });
  expect([killed.signal, killed.stderr]).toEqual(["SIGKILL", ""]);

  const resumed = await run(settings);
  expect(resumed.reused > 0).toBe(stage === "fit");
  const uninterrupted = await run({ recipe: PEAK, out: join(root, "uninterrupted") });
  expect(readFileSync(resumed.results).equals(readFileSync(uninterrupted.results))).toBe(true);
  expect(stored("tmp")).toEqual([]);
});
