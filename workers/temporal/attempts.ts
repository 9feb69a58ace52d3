// Which attempts at a task count. Temporal retries without limit, and hands each attempt the last heartbeat of the one
// before, so the count travels there. A crash counts, and so does a worker that dies. A clean shutdown, a decline and
// an outage of Temporal do not.
import { setTimeout as sleep } from "node:timers/promises";
import type { Context } from "@temporalio/activity";
import { ApplicationFailure } from "@temporalio/common";
import { Declined, DeviceError, InputError, messageOf, RecipeError, StoreUnavailable } from "../../shared/errors.js";
import { type Declines, FAILURES, type Pool, taskQueue } from "../../shared/protocol/cluster.js";
import { Crash } from "../process-pool.js";
import { pollerNamed, type Roll } from "./roll.js";

const MOST_FAULTS = 5;
/** Each beat is a billed action on Temporal Cloud, but a cancel arrives only with its answer. So they thin out. */
const BEATS = { firstMs: 2000, shareOfAge: 1 / 4, longestMs: 10_000, withinTimeout: 3 };
/** When all have declined, workers that are starting or reconnecting get this long to appear. */
const LAST_LOOKS = { count: 3, everyMs: 2000 };
/** While the able workers are busy, a task comes back to one that has declined it. This keeps that slow. */
const REPEAT_PAUSE_MS = 1000;
/** The store reports at each try, and its pauses are shorter than this. */
const WAIT_SHOWN_MS = 15_000;
const MOST_REASONS = 3;
const LONGEST = { message: 8000, reason: 600 };

/** What a task's heartbeats carry. */
export interface AttemptRecord {
  attempt: number;
  /** The worker that has the task. One that hands it back clears this. */
  holder?: string;
  faults: number;
  /** The workers that fell silent while they had it, and have not been seen since. */
  lost: string[];
  decliners: string[];
  /** A sentence on each of the first few decliners. */
  declines: string[];
  /** What the step waits for. */
  waiting?: string;
}

/** The worker that makes an attempt. */
export interface Member {
  identity: string;
  pool: Pool;
  roll: Roll;
}

/** One worker's attempt at one task. */
export class Attempt {
  private readonly record: AttemptRecord;
  private readonly started = performance.now();
  private timer?: NodeJS.Timeout;
  private waitedAt = -Infinity;

  constructor(
    private readonly context: Context,
    private readonly member: Member,
  ) {
    const { attempt, heartbeatDetails } = context.info;
    const earlier: AttemptRecord = heartbeatDetails ?? { attempt: 0, faults: 0, lost: [], decliners: [], declines: [] };
    const lost = [...new Set([...earlier.lost, earlier.holder ?? []].flat())];
    this.record = { ...earlier, attempt, holder: member.identity, lost, waiting: undefined };
    // After a loss it beats at once, so that even a task that kills its worker at once is counted.
    const followsLoss = earlier.holder !== undefined || earlier.attempt < attempt - 1;
    this.timer = setTimeout(() => this.beat(), followsLoss ? 0 : BEATS.firstMs);
  }

  /** Gives what `work` does, or throws the failure that tells Temporal whether to try again. */
  async make(work: () => Promise<unknown>): Promise<unknown> {
    try {
      await this.countLosses();
      const result = await this.unlessDeclined(work);
      const { declines } = this.record;
      const hasFields = typeof result === "object" && result !== null && !Array.isArray(result);
      return hasFields && declines.length > 0 ? { ...result, ...({ declines } satisfies Declines) } : result;
    } catch (error) {
      const failure = this.failureOf(error);
      if (!failure.nonRetryable) this.context.heartbeat({ ...this.record, holder: undefined, waiting: undefined });
      // The SDK tells the server why it cancelled.
      this.context.cancellationSignal.throwIfAborted();
      throw failure;
    } finally {
      clearTimeout(this.timer);
      this.timer = undefined;
    }
  }

  /** Shows in `status` and to a watching command. */
  sayWaiting(notice: string): void {
    this.waitedAt = performance.now();
    if (!this.timer || notice === this.record.waiting) return;
    this.context.log.warn("Waiting for the store", { cause: notice });
    this.record.waiting = notice;
    this.beat();
  }

  private beat(): void {
    const now = performance.now();
    if (now - this.waitedAt > WAIT_SHOWN_MS) this.record.waiting = undefined;
    this.context.heartbeat({ ...this.record });
    const longest = Math.min(BEATS.longestMs, (this.context.info.heartbeatTimeoutMs ?? Infinity) / BEATS.withinTimeout);
    const pause = Math.min(Math.max(BEATS.firstMs, BEATS.shareOfAge * (now - this.started)), longest);
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.beat(), pause);
  }

  /** A worker that fell silent and is still there did not die: Temporal or the network was down. */
  private async countLosses(): Promise<void> {
    const { record, member } = this;
    const others = record.lost.filter((identity) => identity !== member.identity);
    record.lost = others.length > 0 ? await member.roll.vanished(member.pool, others).catch(() => others) : [];
    if (record.faults + record.lost.length >= MOST_FAULTS)
      throw ApplicationFailure.nonRetryable("the worker stopped answering", FAILURES.crash);
  }

  private async unlessDeclined(work: () => Promise<unknown>): Promise<unknown> {
    const { context, record, member } = this;
    const signal = context.cancellationSignal;
    for (let look = 0; ; look++) {
      let reason: string;
      try {
        return await work();
      } catch (error) {
        if (!(error instanceof Declined)) throw error;
        reason = error.message.slice(0, LONGEST.reason);
      }
      const isRepeat = record.decliners.includes(member.identity);
      const sentence = `Worker ${pollerNamed(member.identity).name} declines the run: ${reason}`;
      if (!isRepeat) {
        context.log.warn("Task declined", { cause: reason });
        record.decliners = [...record.decliners, member.identity];
        record.declines = [...record.declines, sentence].slice(0, MOST_REASONS);
      }
      const present = await member.roll.present(member.pool).catch(() => undefined);
      if (!present?.every(({ identity }) => record.decliners.includes(identity))) {
        if (isRepeat) await sleep(REPEAT_PAUSE_MS, undefined, { signal });
        const fields = { type: FAILURES.handedBack, nextRetryDelay: 1, category: "BENIGN" } as const;
        throw ApplicationFailure.create({ message: sentence, ...fields });
      }
      if (look === LAST_LOOKS.count) throw this.unserved();
      await sleep(LAST_LOOKS.everyMs, undefined, { signal });
    }
  }

  private unserved(): ApplicationFailure {
    const { decliners, declines } = this.record;
    const more = decliners.length - declines.length;
    const lines = [
      `No worker of the queue ${taskQueue(this.member.pool, this.member.roll.queue)} can serve the run.`,
      ...declines,
      ...(more > 0 ? [`So do ${more} more, whose logs say why.`] : []),
    ];
    return ApplicationFailure.nonRetryable(lines.join("\n"), FAILURES.unserved);
  }

  private failureOf(error: unknown): ApplicationFailure {
    const { record } = this;
    const message = messageOf(error).slice(0, LONGEST.message);
    if (this.context.cancellationSignal.aborted) return ApplicationFailure.retryable(message, FAILURES.handedBack);
    if (error instanceof ApplicationFailure) return error;
    if (error instanceof RecipeError) return ApplicationFailure.nonRetryable(error.problem, FAILURES.input, error.path);
    if (error instanceof InputError) return ApplicationFailure.nonRetryable(message, FAILURES.input);
    const named = `${message} (worker ${pollerNamed(this.member.identity).name})`;
    // The store has waited for as long as is worth it.
    if (error instanceof StoreUnavailable) return ApplicationFailure.nonRetryable(named, FAILURES.store);
    record.faults++;
    const nonRetryable = record.faults + record.lost.length >= MOST_FAULTS;
    if (error instanceof Crash) return ApplicationFailure.create({ message, type: FAILURES.crash, nonRetryable });
    const type = error instanceof DeviceError ? FAILURES.device : (error as Error).name;
    const failure = ApplicationFailure.create({ message: named, type, nonRetryable });
    return Object.assign(failure, { stack: (error as Error).stack });
  }
}
