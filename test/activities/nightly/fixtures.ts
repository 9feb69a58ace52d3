import { cpSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { remoteSteps } from "../../../dist/activities/activities.js";
import { runFencedStep } from "../../../dist/activities/fenced-step.js";
import { saveRequest } from "../../../dist/activities/nightly/schedule-folder.js";
import { ThreadMemory } from "../../../dist/shared/storage/run/thread-memory.js";
import { newRun, Workspace } from "../../../dist/shared/storage/run/workspace.js";
import { createStore } from "../../../dist/shared/storage/stores/any-store.js";
import { localRunner } from "../../../dist/workers/in-process.js";
import { specOf } from "../../../dist/workers/request.js";
import { fitRun } from "../../../dist/workflows/fit-run.js";
import type { RunRequest } from "../../../workers/request.js";
import { columnsOf, project, rounded } from "../fixtures.js";

const STORED = fileURLToPath(new URL("../../stored", import.meta.url));

/** A schedule on `data/`, whose nights take the workflow's steps on this thread. */
export function scheduled() {
  const place = project();
  const { root, out } = place;
  const ref = { out, name: "lines" };
  const store = createStore();
  const steps = (roots?: string[]) => {
    const context = { scratchFolder: join(root, "scratch"), checkpoint() {}, memory: new ThreadMemory() };
    const call = (name, input) => runFencedStep({ ...context, store: createStore({ roots }) }, name, input);
    return remoteSteps(call);
  };
  const nights = () => JSON.parse(readFileSync(join(out, "nights.json"), "utf8")).nights;
  /** A night as far as its record. */
  async function fit(activities = steps()) {
    const run = await activities.beginNight(ref);
    const notices: string[] = [];
    const counts = await fitRun(localRunner(activities, 1, { onNotice: (text) => notices.push(text) }), run);
    return { run, notices, counts };
  }
  return {
    ...place,
    ref,
    store,
    steps,
    nights,
    fit,
    set: (changes: Partial<RunRequest> = {}) =>
      saveRequest(store, ref, specOf(place.request({ device: "js", nightly: { settleSeconds: 0 }, ...changes }), 1)),
    async night(activities = steps()) {
      const { run, notices, counts } = await fit(activities);
      await activities.recordNight(run, notices);
      return { ...nights().at(-1), ...counts };
    },
    move(from: string, to: string) {
      mkdirSync(dirname(join(root, to)), { recursive: true });
      renameSync(join(root, from), join(root, to));
    },
    remove: (name: string) => rmSync(join(root, name), { recursive: true }),
    /** Each as "source intercept". */
    async rows() {
      const { source, bg_intercept } = await columnsOf(out);
      return rounded(bg_intercept).map((intercept, row) => `${source[row]} ${intercept}`);
    },
  };
}

/** The schedules that releases stored: after two nights, a.txt has been moved away, and b.txt and c.txt are there. */
export const STORED_SCHEDULES = readdirSync(STORED).filter((name) => name.startsWith("schedule-"));

/** Puts one into `root`, as `data/` and `out/`, and returns what Temporal held of it. Its paths began with /data. */
export async function restoreSchedule(name: string, root: string) {
  const out = join(root, "out");
  const relocated = (text: string) => text.replaceAll('"/data', JSON.stringify(root).slice(0, -1));
  cpSync(join(STORED, name, "data"), join(root, "data"), { recursive: true });
  cpSync(join(STORED, name, "fits"), out, { recursive: true });
  const workspace = new Workspace(createStore(), newRun(out));
  for (const file of readdirSync(out, { recursive: true }) as string[]) {
    if (!file.endsWith(".json")) continue;
    const path = join(out, file);
    const page = await workspace.findPage(path);
    if (page) await workspace.putPage(path, JSON.parse(relocated(JSON.stringify(page))));
    else writeFileSync(path, relocated(readFileSync(path, "utf8")));
  }
  return JSON.parse(relocated(readFileSync(join(STORED, name, "temporal.json"), "utf8")));
}
