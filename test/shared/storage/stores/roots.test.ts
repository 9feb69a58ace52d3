import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { createStore } from "../../../../shared/storage/stores/any-store.js";
import { isWithin } from "../../../../shared/storage/stores/roots.js";
import { project } from "../../../activities/fixtures.js";

test("a store with roots reaches nothing outside them, by dots, links or look-alike names", async () => {
  const { root, write } = project();
  const inside = write("ours/a.txt", "a");
  write("ours-too/b.txt", "b");
  symlinkSync(join(root, "ours-too"), join(root, "ours/link"));
  symlinkSync(join(root, "ours-too/new.txt"), join(root, "ours/dangling"));
  const store = createStore({ roots: [join(root, "ours")] });

  expect(String(await store.get(inside))).toBe("a");
  await store.put(join(root, "ours/new/c.txt"), Buffer.from("c"));
  for (const path of [
    "ours-too/b.txt",
    "ours/../ours-too/b.txt",
    "ours/link/b.txt",
    "ours/link/new/d",
    "ours/dangling",
    "ours/link/../x",
  ]) {
    await expect(store.get(`${root}/${path}`), path).rejects.toThrow("outside this worker's roots");
    await expect(store.put(`${root}/${path}`, Buffer.from("x")), path).rejects.toThrow("outside this worker's roots");
  }
  expect((await store.find(root, "ours/**/*.txt")).map(({ name }) => name).sort()).toEqual([
    "ours/a.txt",
    "ours/new/c.txt",
  ]);
  await expect(store.find(root, "*/b.txt")).rejects.toThrow("outside");
});

test.each([
  ["s3://lab/maps/a", true],
  ["s3://lab/maps", true],
  ["s3://lab/maps2/a", false],
  ["s3://lab/maps/../secret", false],
  ["s3://lab2/maps/a", false],
  ["/lab/maps/a", false],
])("%s within s3://lab/maps: %s", (location, expected) => {
  expect(isWithin(["s3://lab/maps"], location)).toBe(expected);
});
