import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, utimesSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { createFolderStore } from "../../../../shared/storage/stores/folder-store.js";
import { claimFolder } from "../../../../shared/storage/stores/lock.js";
import { temporaryFolder } from "../../../temporary-folder.js";

const store = createFolderStore();

test("an object can be put, listed, read in ranges and deleted", async () => {
  const folder = join(temporaryFolder(), "new");
  const location = join(folder, "object");
  await store.put(location, Uint8Array.of(1, 2, 3, 4));
  const names: string[] = [];
  for await (const name of store.list(folder)) names.push(name);
  expect(names).toEqual(["object"]);

  const source = await store.open(location);
  expect(await source.read(1, 2)).toEqual(Uint8Array.of(2, 3));
  expect(await source.read(3, 10)).toEqual(Uint8Array.of(4));
  expect(await source.read(9, 1)).toHaveLength(0);
  await source.close();

  await store.delete(location);
  await store.delete(location);
  expect([await store.stat(location), await store.get(location)]).toEqual([undefined, undefined]);
});

test("a streamed put that fails leaves the old content and nothing else", async () => {
  const folder = temporaryFolder();
  const location = join(folder, "object");
  await store.put(location, Buffer.from("old"));
  async function* failing() {
    yield Buffer.from("new");
    throw new Error("broken");
  }
  await expect(store.put(location, failing())).rejects.toThrow("broken");
  expect(String(await store.get(location))).toBe("old");
  expect(readdirSync(folder)).toEqual(["object"]);
});

test("once settled, the version shows a change that keeps size and modification time", async () => {
  const location = join(temporaryFolder(), "object");
  const versions = new Set<string | undefined>();
  for (const content of ["one", "two"]) {
    writeFileSync(location, content);
    utimesSync(location, 1e9, 1e9);
    const stat = await store.stat(location);
    versions.add(stat?.version);
    while (stat && Date.now() < stat.settledAt) await sleep(5);
  }
  expect(versions.size).toBe(2);
});

test("find takes a name as it stands, a folder with its subfolders, or a glob", async () => {
  const root = temporaryFolder();
  for (const name of ["d (1)/a [2].txt", "d (1)/sub/b.csv", "d (1)/.hidden"]) {
    await store.put(join(root, name), new Uint8Array(1));
  }
  const names = async (pattern: string) => (await store.find(root, pattern)).map(({ name }) => name).sort();
  expect(await names("d (1)/a [2].txt")).toEqual(["d (1)/a [2].txt"]);
  expect(await names("d (1)")).toEqual(["d (1)/a [2].txt", "d (1)/sub/b.csv"]);
  expect(await names("**/*.csv")).toEqual(["d (1)/sub/b.csv"]);
  expect(await names("d (1)/*.txt")).toEqual(["d (1)/a [2].txt"]);
  expect(await names(`${root}/*/sub/*`)).toEqual([`${root}/d (1)/sub/b.csv`]);
  expect(await names("missing/*")).toEqual([]);
});

test("a lock keeps others out until it is released", async () => {
  const folder = temporaryFolder();
  const first = await claimFolder(store, folder);
  expect(await claimFolder(store, folder)).toEqual({ holder: expect.stringContaining(`process ${process.pid}`) });
  if ("release" in first) await first.release();
  expect(readdirSync(folder)).toEqual([]);
});

test("a lock is taken over from a dead process, and from another host only once that falls silent", async () => {
  const folder = temporaryFolder();
  const dead = join(folder, `${spawnSync(process.execPath, ["-v"]).pid}--00000000@${hostname()}.lock`);
  const remote = join(folder, "1-1-00000000@elsewhere.lock");
  for (const claim of [dead, remote]) writeFileSync(claim, "");
  expect(await claimFolder(store, folder)).toEqual({ holder: "process 1 on elsewhere" });
  utimesSync(remote, 1e9, 1e9);
  const lock = await claimFolder(store, folder);
  expect([existsSync(dead), existsSync(remote), "release" in lock]).toEqual([false, false, true]);
  if ("release" in lock) await lock.release();
});
