import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { recipeSchema } from "../../../shared/recipe/recipe.js";
import { readParquetStream } from "../../../shared/storage/tables/parquet-stream.js";
import { columnsOf, LINE, lineText, lineValue, npy, rounded } from "../fixtures.js";
import { restoreSchedule, STORED_SCHEDULES, scheduled } from "./fixtures.js";

const withPrepare = (prepare) => recipeSchema.parse({ ...LINE, prepare });
/** The first four points, over which least squares still returns the line. */
const SHORTER = withPrepare({ range: [0, 3] });

/** After one night on a.txt and b.txt, whose intercepts are 1 and 2. */
async function begun() {
  const schedule = scheduled();
  schedule.write("data/a.txt", lineText(1));
  schedule.write("data/b.txt", lineText(2));
  await schedule.set();
  await schedule.night();
  const reading = (options) => ({ inputs: [{ path: "data", baseDir: schedule.root, ...options }] });
  return { ...schedule, reading };
}

describe("each spectrum has one row", () => {
  test.each([
    ["a read option", ({ reading }) => reading({ sigma: false })],
    ["spikes across a map", () => ({ recipe: withPrepare({ spikes: { across_map: 2 } }) })],
    ["the range", () => ({ recipe: SHORTER })],
  ])("after a change of %s", async (_, changes) => {
    const schedule = await begun();
    await schedule.set(changes(schedule));
    const night = await schedule.night();
    expect(await schedule.rows()).toEqual(["data/a.txt 1", "data/b.txt 2"]);
    expect(night).toMatchObject({ outcome: "ok", files: 0, rows: 2, dropped: [] });
    expect(night.notices.join()).toMatch(/recipe has changed/);
  });

  test("after a move, which fits nothing and is no new data", async () => {
    const { move, night, rows } = await begun();
    move("data/a.txt", "data/done/a.txt");
    const moved = await night();
    expect(await rows()).toEqual(["data/b.txt 2", "data/done/a.txt 1"]);
    expect(moved).toMatchObject({ files: 0, fitted: 0, moved: [{ from: "data/a.txt", to: "data/done/a.txt" }] });
  });

  test("after a move on the night when the read options change and the work folder is lost", async () => {
    const { move, night, rows, set, reading, remove } = await begun();
    move("data/a.txt", "data/c.txt");
    await set(reading({ sigma: false }));
    remove("out/fitmill-work");
    const moved = await night();
    expect(await rows()).toEqual(["data/b.txt 2", "data/c.txt 1"]);
    expect(moved).toMatchObject({ outcome: "ok", dropped: [] });
  });

  test("after moves that only nights which failed have seen", async () => {
    const { move, night, rows, fit, steps } = await begun();
    for (const [from, to] of ["ac", "cd"]) {
      move(`data/${from}.txt`, `data/${to}.txt`);
      await expect(fit({ ...steps(), aggregate: () => Promise.reject(new Error("lost")) })).rejects.toThrow("lost");
    }
    await night();
    expect(await rows()).toEqual(["data/b.txt 2", "data/d.txt 1"]);
  });

  test("a renamed file takes its variables from its new name", async () => {
    const { write, move, night, set, root, out } = scheduled();
    write("data/10K.txt", lineText(1));
    await set({ inputs: [{ path: "data", baseDir: root, name_pattern: "{heat}K" }] });
    await night();
    move("data/10K.txt", "data/20K.txt");
    await night();
    expect((await columnsOf(out)).heat).toEqual([20]);
  });

  test("true copies are two files, also when one is archived later", async () => {
    const { write, move, night, rows } = await begun();
    write("data/copy.txt", lineText(1));
    await night();
    move("data/a.txt", "tape/a.txt");
    write("data/d.txt", lineText(4));
    await night();
    expect(await rows()).toEqual(["data/a.txt 1", "data/b.txt 2", "data/copy.txt 1", "data/d.txt 4"]);
  });

  test("an archived file and a new one of the same name in another folder are told apart", async () => {
    const { write, night, rows, set, root } = await begun();
    write("next/data/a.txt", lineText(7));
    await set({ inputs: [{ path: "data", baseDir: join(root, "next") }] });
    await night();
    expect(await rows()).toEqual([`${root}/data/a.txt 1`, "data/a.txt 7", "data/b.txt 2"]);
  });
});

describe("an archived file", () => {
  test("is fitted by a new recipe from its stored spectra", async () => {
    const { move, night, rows, set } = await begun();
    move("data/a.txt", "tape/a.txt");
    await set({ recipe: SHORTER });
    expect(await night()).toMatchObject({ outcome: "ok", fitted: 2 });
    expect(await rows()).toEqual(["data/a.txt 1", "data/b.txt 2"]);
  });

  test.each([
    ["other read options", ({ set, reading }) => set(reading({ sigma: false })), /other read options/],
    ["a deleted work folder", ({ remove }) => remove("out/fitmill-work"), /no longer in the work folder/],
    ["a run by hand", ({ run }) => run({ device: "js" }), /no longer in the work folder/],
  ])("that %s leaves without rows is named, and its rows are set aside", async (_, change, reason) => {
    const schedule = await begun();
    schedule.move("data/a.txt", "tape/a.txt");
    await schedule.night();
    await change(schedule);
    const night = await schedule.night();
    expect(await schedule.rows()).toEqual(["data/b.txt 2"]);
    expect(night).toMatchObject({
      outcome: "warning",
      dropped: [{ source: "data/a.txt", rows: 1, reason: expect.stringMatching(reason) }],
    });
    expect(night.problems.join()).toMatch(/data\/a\.txt \(1 row\)/);
    if (_ !== "a run by hand") {
      const file = await schedule.store.open(join(schedule.out, night.dropped_rows_file));
      const aside = [];
      for await (const group of readParquetStream(file)) aside.push(...rounded([...group.get("bg_intercept")]));
      await file.close();
      expect(aside).toEqual([1]);
    }
    expect(await schedule.night()).toMatchObject({ outcome: "ok", dropped: [] });
    await expect(schedule.run({ device: "js" })).resolves.toMatchObject({ reused: 1 });
  });

  test("that is too large to have been copied keeps its rows until the recipe changes, and is then named", async () => {
    const { write, move, night, set } = await begun();
    write(
      "data/large.npy",
      npy(220, 20_000, (row, point) => lineValue(row, 2, point)),
    );
    await set({ recipe: SHORTER });
    await night();
    move("data/large.npy", "tape/large.npy");
    write("data/c.txt", lineText(3));
    expect(await night()).toMatchObject({ outcome: "ok", rows: 223 });
    await set({ recipe: withPrepare({ range: [0, 7] }) });
    expect(await night()).toMatchObject({
      rows: 3,
      unreadable: [],
      dropped: [{ source: "data/large.npy", rows: 220, reason: expect.stringMatching(/too large/) }],
    });
  });

  test("is still named if the night that dropped it died before its record", async () => {
    const { move, remove, fit, night } = await begun();
    move("data/a.txt", "tape/a.txt");
    remove("out/fitmill-work");
    await fit();
    expect((await night()).dropped).toMatchObject([{ source: "data/a.txt", rows: 1 }]);
  });
});

describe("the record", () => {
  test("names an unreadable file each night, and the rows that it had once", async () => {
    const { write, night } = await begun();
    write("data/a.txt", "junk");
    const unreadable = [{ source: "data/a.txt" }];
    expect(await night()).toMatchObject({
      outcome: "warning",
      unreadable,
      dropped: [{ source: "data/a.txt", rows: 1 }],
    });
    expect(await night()).toMatchObject({ outcome: "warning", unreadable, dropped: [] });
  });

  test("names an input that is missing, and the rows stay", async () => {
    const { move, night, rows } = await begun();
    move("data", "unmounted");
    expect(await night()).toMatchObject({ outcome: "warning", missing_inputs: [{ source: "data" }] });
    expect(await rows()).toHaveLength(2);
  });

  test("names, once in the message, an input that the worker may not read", async () => {
    const { night, steps, out, root, set } = await begun();
    await set({ inputs: [{ path: join(root, "data"), baseDir: root }] });
    const { outcome, missing_inputs, rows } = await night(steps([out]));
    expect([outcome, rows]).toEqual(["warning", 2]);
    expect(missing_inputs[0].message).toBe(`${root}/data is outside this worker's roots (${out}).`);
  });

  test("counts rows whose fits kept crashing, which the next night fits", async () => {
    const { write, night, steps } = await begun();
    write("data/c.txt", lineText(3));
    const crashing = { ...steps(), fitChunk: (run, task) => steps().abandonTask(run, "fitChunk", task, "SIGSEGV") };
    expect((await night(crashing)).problems).toEqual([expect.stringMatching(/^1 row is marked failed/)]);
    expect(await night()).toMatchObject({ outcome: "ok", fitted: 1 });
  });

  test("is written once if the step is repeated", async () => {
    const { write, fit, steps, nights } = await begun();
    write("data/c.txt", lineText(3));
    const { run } = await fit();
    const first = await steps().recordNight(run, []);
    expect(await steps().recordNight(run, [])).toEqual(first);
    expect(nights().map(({ files }) => files)).toEqual([2, 1]);
  });

  test("holds failed nights, those that left no record, and those that were skipped", async () => {
    const { fit, steps, nights, ref, out } = await begun();
    const history = (number, overlapped, missed, earlier = []) => ({
      tally: { schedule: "lines", created: "2025-01-01T00:00:00.000Z", number, overlapped, missed },
      earlier,
    });
    await steps().recordFailedNight(ref, { id: "x", error: "The disk is full." }, history(2, 0, 0));
    expect(readFileSync(join(out, "report.html"), "utf8")).toContain("The disk is full.");
    const silent = [{ number: 4, started: "2025-01-04T02:00:00.000Z", error: "No worker took it." }];
    await steps().recordNight((await fit()).run, [], history(5, 2, 1, silent));
    await steps().recordNight((await fit()).run, [], history(6, 2, 1));
    expect(nights().map(({ outcome, count, problems }) => [outcome, count, problems.join()])).toEqual([
      ["ok", undefined, ""],
      ["failed", undefined, "The disk is full."],
      ["failed", 1, expect.stringMatching(/^1 night ended without a record/)],
      ["failed", undefined, "No worker took it."],
      ["skipped", 2, expect.stringMatching(/still under way/)],
      ["skipped", 1, expect.stringMatching(/server was down/)],
      ["warning", undefined, expect.stringMatching(/^5 nights/)],
      ["ok", undefined, ""],
    ]);
  });
});

describe("a night with nothing new", () => {
  const stamps = (out: string) =>
    (readdirSync(out, { recursive: true }) as string[])
      .filter((name) => !/nights\.json|writers|-spec\.json/.test(name) && statSync(join(out, name)).isFile())
      .map((name) => `${name} ${statSync(join(out, name)).ctimeMs}`)
      .sort();

  test.each([
    ["", () => {}],
    [" but the same unreadable file", (write) => write("data/junk.txt", "junk")],
  ])("%s changes nothing but nights.json", async (_, plant) => {
    const { write, night, out, nights, stored } = await begun();
    plant(write);
    await night();
    const before = stamps(out);
    expect(await night()).toMatchObject({ files: 0, fitted: 0, rows: 2 });
    expect(stamps(out)).toEqual(before);
    await night();
    expect(nights()).toHaveLength(4);
    // That of the result, and that of the latest night.
    expect(stored("run").filter((page) => page.endsWith("-spec.json"))).toHaveLength(2);
  });

  test.each(["results.parquet", "summary.json", "report.html", "manifest.json"])("restores %s", async (name) => {
    const { remove, night, out } = await begun();
    remove(`out/${name}`);
    await night();
    expect(existsSync(join(out, name))).toBe(true);
  });
});

describe.each(STORED_SCHEDULES)("the stored %s", (name) => {
  test("goes on with the rows of its archived file, and its earlier nights", async () => {
    const { root, write, move, night, nights, rows, remove } = scheduled();
    await restoreSchedule(name, root);
    const before = nights();
    write("data/d.txt", lineText(4));
    move("data/c.txt", "data/e.txt");
    expect(await night()).toMatchObject({ outcome: "ok", files: 1, moved: [{ from: "data/c.txt" }], dropped: [] });
    expect(await rows()).toEqual(["data/a.txt 1", "data/b.txt 2", "data/d.txt 4", "data/e.txt 3"]);
    expect(nights().slice(0, 2)).toEqual(before);
    remove("out/fitmill-work");
    expect((await night()).dropped).toMatchObject([{ source: "data/a.txt", rows: 1 }]);
  });
});

test("a night says that an archived file was read by an earlier release", async () => {
  const { root, night } = scheduled();
  await restoreSchedule("schedule-1", root);
  expect((await night()).notices.join()).toMatch(/earlier release of fitmill read them \(1, such as data\/a\.txt/);
});
