// A stand-in for the file system plays the part of an NFS client, of another host and of Windows.
import * as fs from "node:fs";
import { hostname } from "node:os";
import { dirname, join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { withLibrary } from "../../../../kernels/cpu/compile-cache.js";
import { fenced, finishOutput, LastLook, nextRun, takeOutput } from "../../../../shared/storage/run/fence.js";
import {
  ClusterHolds,
  lockOutput,
  renewForCluster,
  takeUnlessTaken,
} from "../../../../shared/storage/run/output-lock.js";
import { createFolderStore } from "../../../../shared/storage/stores/folder-store.js";
import { isSameStamp } from "../../../../shared/storage/stores/stamps.js";
import { temporaryFolder } from "../../../temporary-folder.js";

vi.mock("node:fs", async (original) => {
  const real = await original<typeof fs>();
  const names = ["opendirSync", "readFileSync", "readdirSync", "renameSync", "statSync", "statfsSync"];
  return { ...real, ...Object.fromEntries(names.map((name) => [name, vi.fn(real[name])])) };
});
vi.mock("node:os", { spy: true });
vi.mock("../../../../kernels/cpu/compiler.js", () => ({
  compile: (_: unknown, source: string, library: string) => fs.writeFileSync(library, source),
}));
afterEach(() => {
  vi.resetAllMocks();
  vi.useRealTimers();
  vi.unstubAllEnvs();
});

const refusal = (code: string) => () => {
  throw Object.assign(new Error(code), { code });
};
function fileWith(content: string): string {
  const path = join(temporaryFolder(), "file");
  fs.writeFileSync(path, content);
  return path;
}

test("an inode counts only on the host that saw it", async () => {
  const path = fileWith("content");
  const entry = fs.statSync(path);
  const stampOn = async (host: string, change = {}) => {
    vi.mocked(hostname).mockReturnValue(host);
    vi.mocked(fs.statSync).mockReturnValueOnce(Object.assign(Object.create(entry), change));
    return (await createFolderStore().stat(path)).version;
  };
  const first = await stampOn("a");
  expect(isSameStamp(await stampOn("b", { ino: 7 }), first)).toBe(true);
  expect(isSameStamp(await stampOn("a", { ino: 7 }), first)).toBe(false);
  expect(isSameStamp(await stampOn("b", { ctimeMs: 7 }), first)).toBe(false);
  const ofFirstRelease = `${entry.size}-${entry.mtimeMs}-${entry.ctimeMs}-${entry.ino}`;
  expect([isSameStamp(first, ofFirstRelease), isSameStamp(first, `9${ofFirstRelease}`)]).toEqual([true, false]);
});

test("a name that the client remembers as missing is asked for again", async () => {
  const path = fileWith("content");
  const { readFileSync } = await vi.importActual<typeof fs>("node:fs");
  const isRevalidated = () => vi.mocked(fs.opendirSync).mock.calls.some(([folder]) => folder === dirname(path));
  vi.mocked(fs.readFileSync).mockImplementation((file) => (isRevalidated() ? readFileSync(file) : refusal("ENOENT")()));
  expect(String(await createFolderStore().get(path))).toBe("content");
});

test("on NFS a file's size is not taken from the client's cache", async () => {
  const path = fileWith("short");
  const cached = fs.statSync(path);
  fs.appendFileSync(path, " and more");
  vi.mocked(fs.statSync).mockReturnValue(cached);
  vi.mocked(fs.statfsSync).mockReturnValue({ type: 0x6969 } as fs.StatsFs);
  expect((await createFolderStore().stat(path)).size).toBe(14);
});

test("replacing an open file is tried again, and in the end the user is asked to close it", async () => {
  vi.useFakeTimers();
  const path = fileWith("old");
  const replace = (content: string) =>
    Promise.all([createFolderStore().put(path, Buffer.from(content)), vi.advanceTimersByTimeAsync(11_000)]);
  vi.mocked(fs.renameSync).mockImplementationOnce(refusal("EPERM")).mockImplementationOnce(refusal("EBUSY"));
  await replace("new");
  vi.mocked(fs.renameSync).mockImplementation(refusal("EPERM"));
  await expect(replace("newer")).rejects.toThrow("Close the file");
  expect([fs.readFileSync(path, "utf8"), fs.readdirSync(dirname(path))]).toEqual(["new", ["file"]]);
});

test("a kernel that another host has built meanwhile is kept, and a damaged one is replaced", () => {
  vi.stubEnv("FITMILL_CACHE_DIR", temporaryFolder());
  const build = () => withLibrary({ identity: "cc" } as never, "source", (path) => path);
  const library = build();
  const { ino } = fs.statSync(library);
  vi.mocked(fs.readdirSync).mockReturnValueOnce([]);
  expect(fs.statSync(build()).ino).toBe(ino);
  fs.writeFileSync(library, "damaged");
  expect(fs.readFileSync(build(), "utf8")).toBe("source");
});

test("a host whose clock is an hour ahead does not take a live lock, and one behind still comes later", async () => {
  const [store, out] = [createFolderStore(), temporaryFolder()];
  await store.put(join(out, "fitmill-work/1-1-00000000@elsewhere.lock"), new Uint8Array(0));
  vi.setSystemTime(Date.now() + 3_600_000);
  await expect(lockOutput(store, out, "local")).rejects.toThrow("process 1 on elsewhere");
  const ahead = await nextRun(store, out);
  await takeOutput(store, ahead);
  vi.useRealTimers();
  expect((await nextRun(store, out)).id > ahead.id).toBe(true);
});

test("a writer that freezes just before its rename replaces nothing, and deletes nothing afterwards", async () => {
  const out = temporaryFolder();
  const [store, results] = [createFolderStore(join(out, "fitmill-work/tmp")), join(out, "results.parquet")];
  const older = await nextRun(store, out);
  await takeOutput(store, older);
  const newer = await nextRun(store, out);
  const freezing = {
    ...store,
    put: (location, content, guard) =>
      store.put(location, content, async () => {
        await guard();
        await takeOutput(store, newer);
        await store.put(results, Buffer.from("newer"));
      }),
  };
  await expect(fenced(freezing, older, new LastLook()).put(results, Buffer.from("older"))).rejects.toThrow(
    "A later run",
  );
  await expect(fenced(store, older, new LastLook()).delete(results)).rejects.toThrow("A later run");
  await finishOutput(store, newer);
  await expect(fenced(store, newer, new LastLook()).put(results, Buffer.from("again"))).rejects.toThrow("has finished");
  expect(fs.readFileSync(results, "utf8")).toBe("newer");
});

test("a cluster run holds its output while a worker serves it, and a local run keeps a night out", async () => {
  vi.useFakeTimers({ toFake: ["setInterval"] });
  const [store, out] = [createFolderStore(), temporaryFolder()];
  const run = await nextRun(store, out);
  const local = await lockOutput(store, out, "local");
  await expect(takeUnlessTaken(store, run)).rejects.toThrow("Another run (process");
  await local.release();
  await takeUnlessTaken(store, run);
  const fallSilent = async () => {
    await renewForCluster(store, run);
    fs.utimesSync(join(out, `fitmill-work/writers/${run.id}.cluster`), 1e9, 1e9);
  };
  await new ClusterHolds(store).during(run, async () => {
    await vi.advanceTimersByTimeAsync(1);
    await fallSilent();
    await vi.advanceTimersByTimeAsync(20_000);
    await expect(lockOutput(store, out, "local")).rejects.toThrow("on a cluster");
  });
  await vi.advanceTimersByTimeAsync(20_000);
  await fallSilent();
  await vi.advanceTimersByTimeAsync(60_000);
  await (await lockOutput(store, out, "local")).release();
});
