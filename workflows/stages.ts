import type { RunTally } from "../activities/aggregate/manifest.js";
import type { Plan } from "../activities/read/plan.js";
import type { Progress } from "../shared/protocol/run.js";
import type { RunRef, TaskName, TaskTotals } from "../shared/storage/run/workspace.js";
import type { Runner } from "./runner.js";

/** A lost part can uncover a lost chunk, whose file may then change: each takes a round. */
const MOST_ROUNDS = 5;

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

  /** Returns whether every part was whole. */
  async aggregate(total: number, work: () => Promise<{ lostParts: number }>): Promise<boolean> {
    this.runner.progress({ stage: "aggregate", done: 0, total, reused: 0 });
    const { lostParts } = await this.timed("aggregate", work);
    if (lostParts > 0) this.runner.notice("Some stored fits were damaged, and are being fitted again.");
    else this.runner.progress({ stage: "aggregate", done: total, total, reused: 0 });
    return lostParts === 0;
  }

  private async spread(
    name: TaskName,
    run: RunRef,
    count: number,
    start: Omit<Progress, "done"> & { stage: "read" | "share" | "fit" },
  ): Promise<TaskTotals> {
    let done = start.reused;
    const advance = (amount: number): void => {
      done += amount;
      this.runner.progress({ ...start, done });
    };
    advance(0);
    return this.timed(start.stage === "read" ? "read" : "fit", () => this.runner.fanOut(name, run, count, advance));
  }

  async timed<Result>(stage: keyof RunTally["seconds"], work: () => Promise<Result>): Promise<Result> {
    const started = Date.now();
    const result = await work();
    this.tally.seconds[stage] += (Date.now() - started) / 1000;
    return result;
  }
}
