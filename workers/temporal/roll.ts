// Who is there. Temporal lists the workers that poll a queue, but a busy one does not poll, and a dead one stays listed
// for minutes. So each worker also polls, every few seconds, a queue that never has a task: the roll.
import { randomUUID } from "node:crypto";
import { hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import type { Client } from "@temporalio/client";
import { DEFAULT_QUEUE, type Pool, taskQueue } from "../../shared/protocol/cluster.js";

/** A worker is there if it has missed less than two calls. */
const CALL_MS = { every: 5000, fresh: 14_000, afterFault: 1000, farewell: 300 };
/** For a worker that is not on the roll, such as one of the first release. A poll lasts up to a minute. */
const POLL_FRESH_MS = 75_000;
const LIST_KEPT_MS = 1000;
const CLOCK = { queue: "fitmill-clock", looks: 10, pauseMs: 30 };
const TYPES = { workflow: 1, activity: 2 };
/** The server spreads any other kind of queue over partitions, and lists the pollers of only one. */
const STICKY = 2;
const LEFT = " left";

export interface Poller {
  identity: string;
  /** As PROCESS@HOST, with the device of a GPU worker. */
  name: string;
  slots: number;
  /** Unknown for a GPU worker, and for one of the first release. */
  hasCompiler?: boolean;
  /** One of the first release takes any task, whatever the run needs. */
  canDecline: boolean;
}

/** Clients read it back. `life` tells apart the processes of a container that restarts, which all have one number. */
export function newIdentity(slots: number, { gpu, hasCompiler }: { gpu?: number; hasCompiler?: boolean }): string {
  const device = gpu === undefined ? "" : ` gpu=${gpu}`;
  const compiler = hasCompiler === undefined ? "" : ` compiler=${hasCompiler}`;
  return `${process.pid}@${hostname()}${device} slots=${slots}${compiler} life=${randomUUID().slice(0, 8)}`;
}

export function pollerNamed(identity: string): Poller {
  const compiler = / compiler=(\w+)/.exec(identity)?.[1];
  return {
    identity,
    name: identity.split(" slots=")[0],
    slots: Number(/ slots=(\d+)/.exec(identity)?.[1] ?? 1),
    hasCompiler: compiler === undefined ? undefined : compiler === "true",
    canDecline: identity.includes(" life="),
  };
}

interface Attendance {
  present: Poller[];
  /** The identities of the workers that stopped cleanly. */
  departed: Set<string>;
}

/** The workers of one queue. */
export class Roll {
  private clockOffset?: Promise<number>;
  private readonly kept = new Map<Pool, { at: number; attendance: Promise<Attendance> }>();

  constructor(
    private readonly client: Client,
    readonly queue = DEFAULT_QUEUE,
  ) {}

  async present(pool: Pool): Promise<Poller[]> {
    return (await this.attendance(pool)).present;
  }

  /** Those of the workers that are neither there nor stopped cleanly. */
  async vanished(pool: Pool, identities: string[]): Promise<string[]> {
    const { present, departed } = await this.attendance(pool);
    return identities.filter((one) => !departed.has(one) && !present.some(({ identity }) => identity === one));
  }

  /** The time by the server's clock, which stamps all that it lists. */
  async now(): Promise<number> {
    this.clockOffset ??= this.measureClock().catch(() => {
      this.clockOffset = undefined;
      return 0;
    });
    return (await this.clockOffset) + Date.now();
  }

  /** Keeps a worker on the roll until `signal` aborts. */
  async answer(pool: Pool, identity: string, signal: AbortSignal): Promise<void> {
    const roll = this.rollOf(pool);
    while (!signal.aborted) {
      const isHeld = await this.poll(roll, identity, CALL_MS.every, signal);
      if (!isHeld) await sleep(CALL_MS.afterFault, undefined, { signal }).catch(() => {});
    }
    await this.poll(roll, identity + LEFT, CALL_MS.farewell);
  }

  private rollOf(pool: Pool): string {
    return `${taskQueue(pool, this.queue)}-roll`;
  }

  private attendance(pool: Pool): Promise<Attendance> {
    const kept = this.kept.get(pool);
    if (kept && performance.now() - kept.at < LIST_KEPT_MS) return kept.attendance;
    const attendance = this.call(pool);
    this.kept.set(pool, { at: performance.now(), attendance });
    return attendance;
  }

  private async call(pool: Pool): Promise<Attendance> {
    const name = taskQueue(pool, this.queue);
    const now = await this.now();
    const [roll, ...polls] = await Promise.all([
      this.lastPolls(this.rollOf(pool), TYPES.workflow, STICKY),
      ...Object.values(TYPES).map((type) => this.lastPolls(name, type)),
    ]);
    const departed = new Set([...roll.keys()].flatMap((one) => (one.endsWith(LEFT) ? one.slice(0, -LEFT.length) : [])));
    const answering = [...roll].filter(([one, at]) => now - at < CALL_MS.fresh && !one.endsWith(LEFT));
    const unlisted = polls
      .flatMap((each) => [...each])
      .filter(([one, at]) => !roll.has(one) && now - at < POLL_FRESH_MS);
    const identities = new Set([...answering, ...unlisted].map(([one]) => one).filter((one) => !departed.has(one)));
    return { present: [...identities].sort().map(pollerNamed), departed };
  }

  private async lastPolls(name: string, taskQueueType: number, kind?: number): Promise<Map<string, number>> {
    const { workflowService, options } = this.client;
    const request = { namespace: options.namespace, taskQueue: { name, kind }, taskQueueType };
    const { pollers } = await workflowService.describeTaskQueue(request);
    return new Map(pollers.map(({ identity, lastAccessTime }) => [identity ?? "", millisecondsOf(lastAccessTime)]));
  }

  /** Returns whether the server held the poll to the end. */
  private async poll(name: string, identity: string, milliseconds: number, signal?: AbortSignal): Promise<boolean> {
    const { client } = this;
    const request = { namespace: client.options.namespace, taskQueue: { name, kind: STICKY }, identity };
    const over = new AbortController();
    const end = (): void => over.abort();
    const timer = setTimeout(end, milliseconds);
    signal?.addEventListener("abort", end);
    // The server complains of a short deadline, so the poll has a long one and is cut off.
    const polling = (): Promise<unknown> =>
      client.withDeadline(Date.now() + POLL_FRESH_MS, () => client.workflowService.pollWorkflowTaskQueue(request));
    await client.withAbortSignal(over.signal, polling).catch(() => {});
    clearTimeout(timer);
    signal?.removeEventListener("abort", end);
    return over.signal.aborted;
  }

  /** No call gives the server's time, but it stamps a poll of our own. */
  private async measureClock(): Promise<number> {
    const identity = randomUUID();
    const seen = new AbortController();
    const polling = this.poll(CLOCK.queue, identity, CALL_MS.every, seen.signal);
    try {
      for (let look = 0; look < CLOCK.looks; look++) {
        await sleep(CLOCK.pauseMs);
        const stamp = (await this.lastPolls(CLOCK.queue, TYPES.workflow, STICKY)).get(identity);
        if (stamp !== undefined) return stamp - Date.now();
      }
      // A client that may only read cannot poll.
      return 0;
    } finally {
      seen.abort();
      await polling;
    }
  }
}

export function millisecondsOf(time?: { seconds?: unknown; nanos?: number | null } | null): number {
  return 1000 * Number(time?.seconds ?? 0) + (time?.nanos ?? 0) / 1e6;
}
