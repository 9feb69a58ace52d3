import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

const CLAIM = /^(\d+)-(\d*)-[0-9a-f]{8}@(.*)\.lock$/;
const ATTEMPTS = 4;
const HEARTBEAT_MS = 5_000;
/** A process on another host cannot be asked, so it counts as dead once it has not touched its claim for this long. */
const SILENCE_MS = 30_000;

export type LockAttempt = { release: () => void } | { holder: string };

/**
 * Each contender writes a claim of its own and only then looks for others, so two can never both see none. Taking
 * over from a dead process is deleting its claim, which, unlike replacing one shared file, is safe to do twice.
 */
export async function lockFolder(folder: string): Promise<LockAttempt> {
  const token = randomBytes(4).toString("hex");
  const ownName = `${process.pid}-${startTime(process.pid) ?? ""}-${token}@${thisHost()}.lock`;
  const claim = join(folder, ownName);
  for (let attempt = 1; ; attempt++) {
    fs.writeFileSync(claim, "");
    const holder = findLiveRival(folder, ownName);
    if (!holder) return hold(claim);
    fs.rmSync(claim, { force: true });
    if (attempt === ATTEMPTS) return { holder };
    // The rival may be a contender who is backing off too.
    await sleep(10 + Math.random() * 50);
  }
}

function hold(claim: string): LockAttempt {
  const heartbeat = setInterval(() => fs.utimes(claim, new Date(), new Date(), () => {}), HEARTBEAT_MS).unref();
  return {
    release() {
      clearInterval(heartbeat);
      fs.rmSync(claim, { force: true });
    },
  };
}

function findLiveRival(folder: string, ownName: string): string | undefined {
  for (const name of fs.readdirSync(folder)) {
    const match = CLAIM.exec(name);
    if (!match || name === ownName) continue;
    const [, pid, started, host] = match;
    const claim = join(folder, name);
    const touched = fs.statSync(claim, { throwIfNoEntry: false })?.mtimeMs ?? 0;
    const isLive = host === thisHost() ? isRunning(Number(pid), started) : Date.now() - touched < SILENCE_MS;
    if (isLive) return `process ${pid} on ${host}`;
    fs.rmSync(claim, { force: true });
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
