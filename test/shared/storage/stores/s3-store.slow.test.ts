import { randomBytes } from "node:crypto";
import { utimesSync } from "node:fs";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { uploadInputs } from "../../../../activities/read/upload-inputs.js";
import { startS3 } from "../../../../scripts/services/s3.js";
import { inBoundedWindow } from "../../../../shared/protocol/bounded-window.js";
import { newRun } from "../../../../shared/storage/run/workspace.js";
import { createStore } from "../../../../shared/storage/stores/any-store.js";
import { claimFolder } from "../../../../shared/storage/stores/lock.js";
import { s3Connection } from "../../../../shared/storage/stores/s3-client.js";
import { columnsOf, LINE, lineText, lineValue, npy, project, rounded } from "../../../activities/fixtures.js";

let s3: Awaited<ReturnType<typeof startS3>>;
const store = createStore();
const url = (key) => `s3://${s3.bucket}/${key}`;
const names = async (pattern) =>
  (await store.find("/", url(pattern))).map(({ name }) => name.slice(url("").length)).sort();

beforeAll(async () => {
  s3 = await startS3();
  for (const [name, value] of Object.entries(s3.env)) vi.stubEnv(name, value);
});
afterAll(() => s3?.dispose());

test("a streamed object of several parts reads back in any range, and a change under a reader is noticed", async () => {
  const content = randomBytes(35 << 20);
  async function* pieces() {
    for (let at = 0; at < content.length; at += 5 << 20) yield content.subarray(at, at + (5 << 20));
  }
  await store.put(url("large"), pieces());
  const file = await store.open(url("large"));
  for (const [start, length] of [
    [0, 10],
    [5, 70_000],
    [(16 << 20) - 3, 6],
    [content.length - 4, 100],
    [content.length, 1],
  ]) {
    expect(content.subarray(start, start + length).equals(await file.read(start, length))).toBe(true);
  }
  await store.put(url("large"), content.subarray(1));
  await expect(file.read(0, 1 << 20)).rejects.toThrow("changed while it was read");
});

test("stored pieces, long and short, are joined by the server", async () => {
  const [head, foot] = [Buffer.from("head"), Buffer.from("foot")];
  const contents = [11 << 20, 6 << 20, 100, 1 << 20].map((size) => randomBytes(size));
  const pieces = contents.map(({ length }, at) => ({ location: url(`a piece+%/${at}`), start: 0, end: length }));
  for (const [at, { location }] of pieces.entries()) await store.put(location, contents[at]);
  const commands: string[] = [];
  const { client } = s3Connection();
  const watch = (next, context) => (input) => {
    commands.push(context.commandName);
    return next(input);
  };
  client.middlewareStack.add(watch, { name: "watch" });
  await store.put(url("joined"), { pieces: [head, ...pieces, foot] });
  client.middlewareStack.remove("watch");
  expect(Buffer.concat([head, ...contents, foot]).equals(await store.get(url("joined")))).toBe(true);
  const parts = commands.filter((name) => name.startsWith("UploadPart")).sort();
  expect(parts).toEqual(["UploadPartCommand", "UploadPartCommand", "UploadPartCopyCommand", "UploadPartCopyCommand"]);
});

test("content that throws leaves the old object", async () => {
  await store.put(url("kept"), Buffer.from("old"));
  async function* failing() {
    yield new Uint8Array(20 << 20);
    throw new Error("half way");
  }
  await expect(store.put(url("kept"), failing())).rejects.toThrow("half way");
  expect(Buffer.from(await store.get(url("kept"))).toString()).toBe("old");
});

test("listings go past a page, and globs and folders match as on disk", async () => {
  await inBoundedWindow(1005, 16, (i) => store.put(url(`many/${i}.txt`), Buffer.from("x")));
  for (const key of ["g/a b+é.txt", "g/c.dat", "g/deep/d.txt", "g/.hidden.txt", "g2/e.txt"])
    await store.put(url(key), Buffer.from("x"));
  expect(await names("many")).toHaveLength(1005);
  expect(await names("g/*.txt")).toEqual(["g/a b+é.txt"]);
  expect(await names("g")).toEqual(["g/a b+é.txt", "g/c.dat", "g/deep/d.txt"]);
  expect(await store.get(url("g/none"))).toBeUndefined();
});

test("a second holder of an output is refused until the first lets go", async () => {
  const first = await claimFolder(store, url("leased"));
  expect(await claimFolder(store, url("leased"))).toMatchObject({
    holder: expect.stringContaining(`process ${process.pid}`),
  });
  await first.release();
  await (await claimFolder(store, url("leased"))).release();
});

test("a run in process reads from and writes to S3", async () => {
  await store.put(
    url("data/lines.npy"),
    npy(5, 8, (row, point) => lineValue(row, 2, point)),
  );
  await project().run({ inputs: [{ path: url("data"), baseDir: "/" }], out: url("results") });
  expect(rounded((await columnsOf(url("results"))).bg_intercept)).toEqual([0, 1, 2, 3, 4]);
});

test("local inputs are uploaded once by content", async () => {
  const { root, write } = project();
  write("data/a.txt", lineText(1));
  write("data/twin.txt", lineText(1));
  const other = write("data/b.txt", lineText(2));
  const spec = { recipe: LINE, inputs: [{ path: "data", baseDir: root }], device: "auto" as const, parallelism: 2 };
  await uploadInputs(store, newRun(url("up")), spec, {});
  expect(await names("up/fitmill-work/inputs")).toHaveLength(2);
  utimesSync(other, 0, 0);
  const put = vi.spyOn(store, "put");
  await uploadInputs(store, newRun(url("up")), spec, {});
  expect(put.mock.calls.map(([location]) => location.split("/").at(-2))).toEqual(["run"]);
});

test("a refusal is bad input, and an outage is not", async () => {
  await expect(store.get("s3://no-such-bucket/key")).rejects.toMatchObject({
    name: "InputError",
    message: expect.stringMatching(/no such bucket/),
  });
  vi.stubEnv("AWS_SECRET_ACCESS_KEY", "wrong");
  await expect(store.get(url("kept"))).rejects.toMatchObject({
    name: "InputError",
    message: expect.stringMatching(/denied/),
  });
  await s3.stop();
  await expect(store.stat(url("kept"))).rejects.toMatchObject({ name: "StoreUnavailable" });
});
