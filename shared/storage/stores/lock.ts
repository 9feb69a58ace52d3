import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import type { Store } from "./store.js";

/** The second form is that of the first release on S3. */
const CLAIM = /^(\d+)-(\d*)-[0-9a-f]{8}@(.*)\.lock$|^[0-9a-f]{16}\.lease$/;
const ATTEMPTS = 4;
export const RENEWAL_MS = 10_000;
/** A process on another host cannot be asked, so it counts as dead once it has not renewed its claim for this long. */
export const SILENCE_MS = 30_000;

export interface Lock {
  /** By the store's clock, which is the only one that the age of another host's claim can be told by. */
  takenAt: number;
  release(): Promise<void>;
}

/**
 * Each contender writes a claim of its own and only then looks for others, so two can never both see none. Taking
 * over from a dead process is deleting its claim, which, unlike replacing one shared file, is safe to do twice.
 */
export async function claimFolder(store: Store, folder: string): Promise<Lock | { holder: string }> {
  const token = randomBytes(4).toString("hex");
  const ownName = `${process.pid}-${startTime(process.pid) ?? ""}-${token}@${thisHost()}.lock`;
  const claim = `${folder}/${ownName}`;
  for (let attempt = 1; ; attempt++) {
    await store.put(claim, new Uint8Array(0));
    const takenAt = (await renewalOf(store, claim)) ?? 0;
    const holder = await findLiveRival(store, folder, ownName, takenAt);
    if (!holder) return { takenAt, release: keepRenewing(store, claim) };
    await store.delete(claim);
    if (attempt === ATTEMPTS) return { holder };
    // The rival may be a contender who is backing off too.
    await sleep(10 + Math.random() * 50);
  }
}

/** By the store's clock. Undefined if the claim is gone. */
export async function renewalOf(store: Store, claim: string): Promise<number | undefined> {
  const stat = await store.stat(claim);
  return stat?.writtenAt ?? stat?.modifiedAt;
}

function keepRenewing(store: Store, claim: string): Lock["release"] {
  let renewing: Promise<void> | undefined;
  const renew = async (): Promise<void> => {
    // A claim that was taken for dead stays so, or it would keep out the runs after the one that took over.
    if (await store.stat(claim)) await store.put(claim, new Uint8Array(0));
  };
  const timer = setInterval(() => {
    renewing ??= renew()
      .catch(() => {})
      .finally(() => {
        renewing = undefined;
      });
  }, RENEWAL_MS).unref();
  return async () => {
    clearInterval(timer);
    await renewing;
    // A claim that is left behind lapses by itself.
    await store.delete(claim).catch(() => {});
  };
}

async function findLiveRival(store: Store, folder: string, ownName: string, now: number): Promise<string | undefined> {
  for await (const name of store.list(folder)) {
    const match = CLAIM.exec(name);
    if (!match || name === ownName) continue;
    const [, pid, started, host] = match;
    const claim = `${folder}/${name}`;
    const renewedAt = await renewalOf(store, claim);
    if (renewedAt === undefined) continue;
    const isLive = host === thisHost() ? isRunning(Number(pid), started) : now - renewedAt < SILENCE_MS;
    if (isLive) return pid ? `process ${pid} on ${host}` : new TextDecoder().decode(await store.get(claim));
    await store.delete(claim);
  }
  return undefined;
}

function thisHost(): string {
  return encodeURIComponent(hostname());
}

function isRunning(pid: number, started: string): boolean {
  if (started !== "") return startTime(pid) === started;
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}

/** Tells a process from a later one with the same id. Undefined for a dead or zombie process, and without /proc. */
function startTime(pid: number): string | undefined {
  try {
    const status = fs.readFileSync(`/proc/${pid}/stat`, "latin1");
    const fieldsAfterName = status.slice(status.lastIndexOf(")") + 2).split(" ");
    return fieldsAfterName[0] === "Z" ? undefined : fieldsAfterName[19];
  } catch {
    return undefined;
  }
}
