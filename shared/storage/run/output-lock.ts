// One run at a time uses an output. A process holds it by its claim; a cluster run by an entry that its workers renew.
import { InputError } from "../../errors.js";
import { claimFolder, type Lock, RENEWAL_MS, renewalOf, SILENCE_MS } from "../stores/lock.js";
import type { Store } from "../stores/store.js";
import { entryOf, latestWriter, takeOutput } from "./fence.js";
import { type RunRef, WORK_FOLDER } from "./workspace.js";

/** `cluster` is for a caller who knows from Temporal that no other cluster run is under way, or who starts none. */
export async function lockOutput(store: Store, out: string, runner: "local" | "cluster"): Promise<Lock> {
  const lock = await claimFolder(store, `${out}/${WORK_FOLDER}`);
  if ("holder" in lock) throw inUse(out, lock.holder);
  try {
    const renewed = runner === "local" ? await clusterEntry(store, out) : undefined;
    if (!renewed || lock.takenAt - ((await renewalOf(store, renewed)) ?? 0) >= SILENCE_MS) return lock;
    throw inUse(out, `on a cluster, heard from within ${SILENCE_MS / 1000} s`);
  } catch (error) {
    await lock.release();
    throw error;
  }
}

async function clusterEntry(store: Store, out: string): Promise<string | undefined> {
  const { id, marks } = await latestWriter(store, out);
  return marks.includes("cluster") && !marks.includes("finished") ? entryOf({ out, id }, "cluster") : undefined;
}

function inUse(out: string, holder: string): InputError {
  return new InputError(`Another run (${holder}) is writing to ${out}. Wait for it or choose another --out.`);
}

/** Holds the output for a run that has taken it, so that the lock can be released. */
export function renewForCluster(store: Store, run: RunRef): Promise<void> {
  return store.put(entryOf(run, "cluster"), new Uint8Array(0));
}

/** For a run that no command has taken the output for, as is a night of a schedule. */
export async function takeUnlessTaken(store: Store, run: RunRef): Promise<void> {
  if ((await latestWriter(store, run.out)).id >= run.id) return;
  const lock = await lockOutput(store, run.out, "cluster");
  try {
    await takeOutput(store, run);
    await renewForCluster(store, run);
  } finally {
    await lock.release();
  }
}

/** Lets a local run in at once after a cluster run that failed or was cancelled. Otherwise its entry lapses. */
export async function releaseForCluster(store: Store, out: string): Promise<void> {
  const entry = await clusterEntry(store, out);
  if (entry) await store.delete(entry);
}

/** Renews the entries of the runs that one worker is serving. */
export class ClusterHolds {
  readonly #held = new Map<string, { steps: number; isFresh: boolean }>();

  constructor(private readonly store: Store) {}

  async during<Result>(run: RunRef | undefined, step: () => Promise<Result>): Promise<Result> {
    if (!run) return step();
    const hold = this.#held.get(run.id) ?? this.#hold(run);
    hold.steps++;
    hold.isFresh = true;
    try {
      return await step();
    } finally {
      hold.steps--;
    }
  }

  #hold(run: RunRef): { steps: number; isFresh: boolean } {
    const hold = { steps: 0, isFresh: true };
    this.#held.set(run.id, hold);
    let seen: number | undefined;
    // Of many workers, only one that finds the entry as it last saw it need write.
    const renew = async (isFirst: boolean): Promise<void> => {
      const entry = entryOf(run, "cluster");
      const modifiedAt = (await this.store.stat(entry))?.modifiedAt;
      if (modifiedAt === undefined) return;
      const isLeft = isFirst || modifiedAt === seen;
      if (isLeft) await renewForCluster(this.store, run);
      seen = isLeft ? (await this.store.stat(entry))?.modifiedAt : modifiedAt;
    };
    const timer = setInterval(() => {
      if (hold.steps > 0 || hold.isFresh) renew(seen === undefined).catch(() => {});
      else {
        clearInterval(timer);
        this.#held.delete(run.id);
      }
      hold.isFresh = false;
    }, RENEWAL_MS).unref();
    renew(true).catch(() => {});
    return hold;
  }
}
