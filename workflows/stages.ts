import type { Aggregated } from "../activities/aggregate/aggregate.js";
import type { RunTally } from "../activities/aggregate/manifest.js";
import type { ChunkList } from "../activities/read/list-chunks.js";
import type { Plan } from "../activities/read/plan.js";
import type { Progress } from "../shared/protocol/run.js";
import type { RunRef, TaskName, TaskTotals } from "../shared/storage/run/workspace.js";
import type { Runner } from "./runner.js";

/** A lost part can uncover a lost chunk, whose file may then change: each takes a round. */
const MOST_ROUNDS = 5;

type Start = Omit<Progress, "done"> & { stage: "read" | "share" | "fit" | "aggregate" };

/** The stages that workflows are made of, with their progress and their times. Under Temporal `Date.now` replays. */
export class Stages {
  readonly tally: RunTally = {
    startedAt: Date.now(),
    fitted: 0,
    seconds: { plan: 0, read: 0, fit: 0, fitter: 0, aggregate: 0 },
  };

  constructor(private readonly runner: Runner) {}

  /** Repeats `attempt` until it gives a result, which it does not when it finds something stored to be damaged. */
  async inRounds<Result>(first: RunRef, attempt: (run: RunRef) => Promise<Result | undefined>): Promise<Result> {
    for (let round = 0; round < MOST_ROUNDS; round++) {
      const result = await attempt({ ...first, round });
      if (result !== undefined) return result;
    }
    throw new Error(
      `What is stored in ${first.out} was damaged again in each of ${MOST_ROUNDS} attempts. Check the disk, and ` +
        "that nothing else writes there.",
    );
  }

  async read(run: RunRef): Promise<Plan> {
    this.runner.progress({ stage: "plan", done: 0, total: 0, reused: 0 });
    const plan = await this.timed("plan", () => this.runner.activities.plan(run));
    if (plan.notice) this.runner.notice(plan.notice);
    await this.spread("readSources", run, plan.readTasks, {
      stage: "read",
      total: plan.files,
      reused: plan.settledFiles,
    });
    return plan;
  }

  /** Passes through the spectra until the shared parameters are fitted. Returns false if something stored was damaged. */
  async share(first: RunRef, plan: Plan): Promise<boolean> {
    for (let pass = 0; ; pass++) {
      const run = { ...first, pass };
      const next = await this.timed("plan", () => this.runner.activities.planPass(run, plan));
      if (next === "done") return true;
      if (next === "lost") break;
      const start = { stage: "share", pass: pass + 1, total: next.spectra, reused: next.storedSpectra } as const;
      const totals = await this.spread("fitPass", run, next.tasks, start);
      this.tally.seconds.fitter += totals.seconds;
      if (totals.incomplete > 0) break;
    }
    this.runner.notice("An input changed or something stored was damaged, so some passes are being made again.");
    return false;
  }

  /** Returns whether every chunk now has a part. */
  async fit(run: RunRef, list: { fitTasks: number; spectra: number; storedSpectra: number }): Promise<boolean> {
    const { spectra: total, storedSpectra: reused } = list;
    const totals = await this.spread("fitChunk", run, list.fitTasks, { stage: "fit", total, reused });
    // An earlier round may have fitted rows that have since been lost or left out.
    this.tally.fitted = Math.min(this.tally.fitted, reused) + totals.done;
    this.tally.hostFits = Math.min(this.tally.hostFits ?? 0, reused) + (totals.hostFits ?? 0);
    this.tally.seconds.fitter += totals.seconds;
    if (totals.incomplete === 0) return true;
    this.runner.notice("An input changed or a stored chunk was damaged, so some spectra are being read again.");
    return false;
  }

  /** Returns whether everything stored was whole. */
  async aggregate(run: RunRef, list: ChunkList): Promise<boolean> {
    const start = { stage: "aggregate", total: list.spectra, reused: 0 } as const;
    this.runner.progress({ ...start, done: 0 });
    // A history in which this step did all the work has no `spread`, and so replays.
    const { lostParts, spread } = await this.timed("aggregate", () =>
      this.runner.activities.aggregate(run, list, this.tally, true),
    );
    const isWhole = spread ? await this.overTiles(run, list, spread, start) : lostParts === 0;
    if (isWhole) this.runner.progress({ ...start, done: start.total });
    else this.runner.notice("Some stored fits or partial results were damaged, and are being made again.");
    return isWhole;
  }

  private async overTiles(
    run: RunRef,
    list: ChunkList,
    { tiles, merges }: NonNullable<Aggregated["spread"]>,
    start: Start,
  ): Promise<boolean> {
    const { activities } = this.runner;
    let done = 0;
    const tasks = async (name: TaskName, count: number): Promise<boolean> => {
      const totals = await this.spread(name, run, count, start, done);
      done += totals.done;
      return totals.incomplete === 0;
    };
    const step = async (work: () => Promise<Aggregated>): Promise<boolean> =>
      (await this.timed("aggregate", work)).lostParts === 0;
    return (
      (await tasks("reviewTile", tiles)) &&
      (await step(() => activities.mergeReviews(run))) &&
      (await tasks("writeTile", tiles)) &&
      (await tasks("mergeShares", merges)) &&
      step(() => activities.finishOutputs(run, list, this.tally))
    );
  }

  private async spread(
    name: TaskName,
    run: RunRef,
    count: number,
    start: Start,
    before = start.reused,
  ): Promise<TaskTotals> {
    let done = before;
    const advance = (amount: number): void => {
      done += amount;
      this.runner.progress({ ...start, done });
    };
    advance(0);
    return this.timed(start.stage === "share" ? "fit" : start.stage, () =>
      this.runner.fanOut(name, run, count, advance),
    );
  }

  async timed<Result>(stage: keyof RunTally["seconds"], work: () => Promise<Result>): Promise<Result> {
    const started = Date.now();
    const result = await work();
    this.tally.seconds[stage] += (Date.now() - started) / 1000;
    return result;
  }
}
