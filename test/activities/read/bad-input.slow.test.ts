import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { lockOutput } from "../../../shared/storage/run/output-lock.js";
import { createStore } from "../../../shared/storage/stores/any-store.js";
import { columnsOf, lineText, lineValue, project, rounded } from "../fixtures.js";

const refusal = (message: string) => ({ name: "InputError", message: expect.stringContaining(message) });

test("an unreadable file is named and the rest are fitted; once mended, it alone is fitted", async () => {
  const { write, run, out } = project();
  write("data/1.txt", lineText(1));
  write("data/2.txt", "");
  write("data/3.txt", lineText(3));
  const { unreadable, summary } = await run();
  expect(unreadable).toEqual([{ source: "data/2.txt", message: expect.stringMatching(/^data\/2.txt: .*empty/) }]);
  expect(summary).toMatchObject({ spectra: 2, sources: 2, unreadable });

  write("data/2.txt", lineText(2));
  expect(await run()).toMatchObject({ fitted: 1, reused: 2, unreadable: [] });
  expect(rounded((await columnsOf(out)).bg_intercept)).toEqual([1, 2, 3]);
});

test("a file that fails half way gives no rows and leaves no chunks", async () => {
  const { write, run, out, stored } = project();
  const x = Array.from({ length: 400 }, (_, point) => point);
  const row = (at: number) => [at, at, ...x.map((point) => lineValue(at, 2, point))].join("\t");
  const rows = Array.from({ length: 3000 }, (_, at) => row(at));
  write("data/1.txt", lineText(1));
  write("data/2.txt", [`\t\t${x.join("\t")}`, ...rows, "1\t2\t3", row(0), ""].join("\n"));
  write("data/3.txt", lineText(3));
  const { unreadable } = await run({ chunkSize: 100 });
  expect(unreadable).toEqual([{ source: "data/2.txt", message: expect.stringContaining("line 3002") }]);
  expect(rounded((await columnsOf(out)).bg_intercept)).toEqual([1, 3]);
  expect(stored("chunks")).toHaveLength(2);
});

test("a missing file among others is reported as unreadable", async () => {
  const { write, run, root } = project();
  write("a.txt", lineText(1));
  const outcome = await run({ inputs: ["a.txt", "b.txt"].map((path) => ({ path, baseDir: root })) });
  expect(outcome).toMatchObject({ fitted: 1, unreadable: [{ source: "b.txt" }] });
});

test("with nothing matched or nothing readable the run is refused and leaves no folder", async () => {
  const { write, run, out } = project();
  await expect(run()).rejects.toMatchObject(refusal("no data file matches"));
  write("data/a.txt", "");
  write("data/b.txt", "");
  await expect(run()).rejects.toMatchObject(refusal("None of the 2 files could be read"));
  expect(existsSync(out)).toBe(false);
});

test.each(["results.parquet", "summary.json", "manifest.json", "fitmill-work/notes.txt"])(
  "somebody else's %s is refused and kept",
  async (name) => {
    const { write, run, out } = project();
    write("data/a.txt", lineText(1));
    const path = write(`out/${name}`, '{"mine": true}');
    await expect(run()).rejects.toMatchObject(refusal(name.split("/")[0]));
    expect(readFileSync(path, "utf8")).toBe('{"mine": true}');
    expect(readdirSync(out)).toHaveLength(1);
  },
);

test("other files in the output folder survive, even among ours", async () => {
  const { write, run } = project();
  write("data/a.txt", lineText(1));
  const paths = [write("out/notes.txt", "mine")];
  await run();
  for (const shelf of ["parts", "chunks", "catalogue", "run", "tmp"]) {
    paths.push(write(`out/fitmill-work/${shelf}/mine.json`, "mine"));
  }
  write("data/a.txt", lineText(2));
  await run();
  expect(paths.map((path) => readFileSync(path, "utf8"))).toEqual(paths.map(() => "mine"));
});

test.each(["data", "data/out"])("output written to %s is not taken for data", async (folder) => {
  const { write, run, root } = project();
  write("data/a.txt", lineText(1));
  await run({ out: join(root, folder) });
  expect(await run({ out: join(root, folder) })).toMatchObject({ fitted: 0, reused: 1, unreadable: [] });
});

test("an output that is a file, or is in use, is refused", async () => {
  const { write, run, out } = project();
  const file = write("data/a.txt", lineText(1));
  await expect(run({ out: file })).rejects.toMatchObject(refusal("not a folder"));
  await expect(run({ out: join(file, "below") })).rejects.toMatchObject(refusal("Cannot use"));

  await run();
  const lock = await lockOutput(createStore(), out, "local");
  await expect(run()).rejects.toMatchObject(refusal(`Another run (process ${process.pid}`));
  await lock.release();
});
