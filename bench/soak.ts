// Nights of a schedule on real Temporal and S3 servers, with faults planted by day. It throws at the first wrong night.
import { deepStrictEqual, rejects } from "node:assert/strict";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { readResults } from "../activities/aggregate/read-results.js";
import { loadNights } from "../activities/nightly/night-log.js";
import { run } from "../library/run.js";
import { schedule } from "../library/schedule.js";
import { type Random, seededRandom } from "../shared/numerics/random.js";
import type { RecipeInput } from "../shared/recipe/recipe.js";
import { SCHEDULE_FOLDER, WORK_FOLDER } from "../shared/storage/run/workspace.js";
import { createStore } from "../shared/storage/stores/any-store.js";
import { type Cluster, withServers } from "./cluster.js";
import { Facility, type Planted } from "./soak-facility.js";
import { SoakWorker } from "./soak-worker.js";

/** What happens on a night besides the seeded events of the files. */
export type Trial =
  "plain" | "quiet" | "cron" | "recipe" | "kill" | "freeze" | "drop" | "no work folder" | "no request";

// biome-ignore format: ten nights a line
const THIRTY_NIGHTS: Trial[] = [
  "plain", "plain", "kill", "quiet", "recipe", "freeze", "plain", "cron", "drop", "plain",
  "kill", "recipe", "quiet", "freeze", "plain", "no request", "plain", "recipe", "kill", "plain",
  "freeze", "plain", "no work folder", "quiet", "kill", "plain", "freeze", "drop", "cron", "plain",
];

const NAME = "soak";
const model = (type: string): NonNullable<RecipeInput["model"]> => ({
  peak: { type, ampli: 100, x0: 15, fwhm: 5 },
  bg: { type: "constant", c: 10 },
});
/** The last reads the files in another way, which those that are archived cannot follow. */
const RECIPES: RecipeInput[] = [
  { model: model("gaussian") },
  { model: model("gaussian"), prepare: { range: [2, 29] } },
  { model: model("lorentzian") },
  { model: model("gaussian"), read: { name_pattern: "scan{number}" } },
];
/** A night with a new file has at least these: begin, plan, read, list, fit, aggregate, clean up, and then its record. */
const STEPS_BEFORE_RECORD = 7;
/** Long enough for a woken worker to finish the step that it was in. */
const WAKING_MS = 3000;

export function soak(scratch: string, trials = THIRTY_NIGHTS, seed = 1, report = console.log): Promise<void> {
  return withServers(async (cluster) => {
    const nights = new Soak(cluster, scratch, seededRandom(seed));
    try {
      await nights.begin();
      for (const [at, trial] of trials.entries()) report(`${at + 1}. ${trial}: ${await nights.next(trial)}`);
    } finally {
      await nights.end();
    }
  });
}

class Soak {
  private readonly store = createStore();
  private readonly facility: Facility;
  private readonly out: string;
  private readonly server: { temporal: string };
  private worker: SoakWorker;
  /** Each sleeps through the rest of its night and all of the next. */
  private frozen: SoakWorker[] = [];
  private recipe = 0;

  constructor(
    private readonly cluster: Cluster,
    private readonly scratch: string,
    private readonly random: Random,
  ) {
    this.facility = new Facility(this.store, cluster.url("in"), random);
    this.out = cluster.url("fits");
    this.server = { temporal: cluster.address };
    this.worker = this.newWorker();
  }

  async begin(): Promise<void> {
    await this.worker.logs("Worker ready");
    // Away from the full minute, so that the clock does not fire before the pause.
    while (new Date().getSeconds() > 50) await sleep(1000);
    const options = { ...this.server, out: this.out, data: [this.facility.folder], settle: 0 };
    await schedule.create(NAME, RECIPES[0], { ...options, cron: "* * * * *", device: "js" });
    await schedule.pause(NAME, this.server);
    for (let file = 0; file < 4; file++) await this.facility.add();
  }

  async end(): Promise<void> {
    await Promise.all([this.worker, ...this.frozen].map((worker) => worker.stop()));
  }

  async next(trial: Trial): Promise<string> {
    const events = trial === "quiet" ? [] : await this.plant(trial);
    const planted = this.facility.endDay();
    const recorded = (await loadNights(this.store, this.out)).length;
    const sleepers = this.frozen.length;
    if (trial === "no request") await this.failOnce();
    if (trial === "cron") await this.awaitClock();
    else await Promise.all([schedule.trigger(NAME, { ...this.server, wait: true }), this.harmWorker(trial)]);
    for (const worker of this.frozen.slice(0, sleepers)) worker.signal("SIGCONT");
    if (sleepers > 0) await sleep(WAKING_MS);
    for (const worker of this.frozen.splice(0, sleepers)) await worker.stop();
    await this.checkRecord(trial, recorded, planted);
    return [...events, `${await this.checkRows()} rows`].join(", ");
  }

  private newWorker(): SoakWorker {
    return new SoakWorker(this.cluster.address, this.cluster.url(""));
  }

  private async plant(trial: Trial): Promise<string[]> {
    const { facility, random } = this;
    const events: (string | undefined)[] = [await facility.add()];
    if (trial === "drop") events.push(await facility.drop((file) => schedule.drop(NAME, file, this.server)));
    for (const event of ["rename", "archive", "corrupt", "change", "add"] as const)
      if (random.uniform(0, 1) < 0.5) events.push(await facility[event]());
    if (trial === "recipe") await schedule.update(NAME, RECIPES[++this.recipe], this.server);
    if (trial === "no work folder")
      for (const { location } of await this.store.find("/", `${this.out}/${WORK_FOLDER}`))
        await this.store.delete(location);
    if (trial === "no work folder" || (trial === "recipe" && RECIPES[this.recipe].read)) facility.loseArchive();
    return events.filter((event) => event !== undefined);
  }

  private async failOnce(): Promise<void> {
    await this.store.delete(`${this.out}/${SCHEDULE_FOLDER}/requests/${NAME}.json`);
    await rejects(schedule.trigger(NAME, { ...this.server, wait: true }), /missing or damaged/);
    await schedule.update(NAME, RECIPES[this.recipe], { ...this.server, data: [this.facility.folder], settle: 0 });
  }

  private async awaitClock(): Promise<void> {
    const look = async () => (await schedule.list({ ...this.server, name: NAME }))[0];
    const { last } = await look();
    await schedule.resume(NAME, this.server);
    await sleep(Date.parse((await look()).next ?? "") - Date.now());
    while ((await look()).last === last) await sleep(1000);
    await schedule.pause(NAME, this.server);
    while ((await look()).running) await sleep(1000);
  }

  /** A seeded moment after a seeded step, so that the blow falls within the next. */
  private async harmWorker(trial: Trial): Promise<void> {
    if (trial !== "kill" && trial !== "freeze") return;
    const [step, delay] = [Math.ceil(this.random.uniform(0, STEPS_BEFORE_RECORD)), this.random.uniform(20, 150)];
    await this.worker.logs("Task done", step);
    await sleep(delay);
    if (trial === "kill") await this.worker.stop();
    else {
      this.worker.signal("SIGSTOP");
      this.frozen.push(this.worker);
    }
    this.worker = this.newWorker();
    await this.worker.logs("Worker ready");
  }

  private async checkRecord(trial: Trial, recorded: number, { fresh, moved, dropped }: Planted): Promise<void> {
    const added = (await loadNights(this.store, this.out)).slice(recorded);
    const night = added[added.length - 1];
    const unreadable = this.facility.unreadable();
    const sorted = (items: unknown[] = []): string[] => items.map((item) => JSON.stringify(item)).sort();
    const isFaulty = unreadable.length > 0 || (trial !== "drop" && dropped.length > 0);
    deepStrictEqual(
      {
        outcomes: added.map(({ outcome }) => outcome),
        files: night.files,
        moved: sorted(night.moved),
        dropped: sorted(night.dropped?.map(({ source, rows }) => ({ source, rows }))),
        unreadable: sorted(night.unreadable?.map(({ source }) => source)),
      },
      {
        outcomes: [...(trial === "no request" ? ["failed"] : []), isFaulty ? "warning" : "ok"],
        files: fresh.size,
        moved: sorted(moved),
        dropped: sorted(dropped),
        unreadable: sorted(unreadable),
      },
    );
  }

  /** Every cell, against a run from nothing on this machine. Returns the number of rows. */
  private async checkRows(): Promise<number> {
    const [data, out] = [join(this.scratch, "in"), join(this.scratch, `fits-${Date.now()}`)];
    this.facility.mirror(data);
    await run(RECIPES[this.recipe], { data: [data], out, device: "js", threads: 1 });
    const expected = await cellsOf(out, data);
    const found = await cellsOf(this.out, this.facility.folder);
    deepStrictEqual(Object.keys(found), Object.keys(expected));
    for (const name of Object.keys(expected)) deepStrictEqual({ [name]: found[name] }, { [name]: expected[name] });
    return expected.source.length;
  }
}

async function cellsOf(out: string, dataFolder: string): Promise<Record<string, unknown[]>> {
  const table: Record<string, unknown[]> = {};
  for await (const columns of readResults(out))
    for (const [name, values] of columns) table[name] = [...(table[name] ?? []), ...values];
  return { ...table, source: table.source.map((source) => String(source).replace(dataFolder, "")) };
}
