import { type ChildProcess, fork } from "node:child_process";
import { fileURLToPath } from "node:url";
import type { StepCall, StepReply } from "./step-host.js";

/** A step's process died under it. */
export class Crash extends Error {
  override name = "Crash";
}

const ENTRY = fileURLToPath(new URL("./step-process.js", import.meta.url));
const STDERR_KEPT = 4000;

/**
 * Runs steps in child processes, one each at a time. Unlike a thread, a process can crash without taking the worker and
 * its other tasks along, and can be ended at once wherever it is.
 */
export class ProcessPool {
  private readonly idle: ChildProcess[] = [];
  private readonly all = new Set<ChildProcess>();
  private readonly waiting: (() => void)[] = [];
  private busy = 0;
  private spawned = 0;

  constructor(
    private readonly size: number,
    private readonly onCrash: (cause: string, stderr: string) => void,
    /** The OpenCL devices that its processes are pinned to, in turn. */
    private readonly gpus: readonly number[] = [],
  ) {
    while (this.idle.length < Math.min(size, 2)) this.idle.push(this.spawn());
  }

  async run(call: StepCall, signal: AbortSignal): Promise<StepReply> {
    if (this.busy < this.size) this.busy++;
    else await new Promise<void>((resolve) => this.waiting.push(resolve));
    try {
      signal.throwIfAborted();
      const child = this.idle.pop() ?? this.spawn();
      const reply = await this.ask(child, { ...call, parent: process.pid }, signal);
      // After a device fault the driver's state is anyone's guess.
      if ("fault" in reply && reply.fault === "device") child.kill("SIGKILL");
      if (child.connected && !child.killed) this.idle.push(child);
      return reply;
    } finally {
      const next = this.waiting.shift();
      if (next) next();
      else this.busy--;
    }
  }

  close(): void {
    for (const child of this.all) child.kill("SIGKILL");
  }

  private ask(child: ChildProcess, call: StepCall, signal: AbortSignal): Promise<StepReply> {
    return new Promise((resolve, reject) => {
      const kill = (): void => void child.kill("SIGKILL");
      const stopListening = (): void => {
        signal.removeEventListener("abort", kill);
        child.off("message", onReply).off("close", onClose);
      };
      const onReply = (reply: StepReply): void => {
        stopListening();
        resolve(reply);
      };
      const onClose = (): void => {
        stopListening();
        reject(signal.aborted ? signal.reason : new Crash(causeOfEnd(child)));
      };
      signal.addEventListener("abort", kill);
      child.on("message", onReply).on("close", onClose).send(call);
    });
  }

  private spawn(): ChildProcess {
    const gpu = this.gpus[this.spawned++ % this.gpus.length];
    const env = gpu === undefined ? process.env : { ...process.env, FITMILL_GPU: String(gpu) };
    const child = fork(ENTRY, {
      env,
      execArgv: [],
      serialization: "advanced",
      stdio: ["ignore", "ignore", "pipe", "ipc"],
    });
    let stderr = "";
    child.stderr?.on("data", (piece) => {
      stderr = `${stderr}${piece}`.slice(-STDERR_KEPT);
    });
    // A failure to start or to send is followed by "close", which reports it.
    child.on("error", () => {});
    child.on("close", () => {
      this.all.delete(child);
      if (this.idle.includes(child)) this.idle.splice(this.idle.indexOf(child), 1);
      if (!child.killed) this.onCrash(causeOfEnd(child), stderr);
    });
    this.all.add(child);
    return child;
  }
}

function causeOfEnd({ signalCode, exitCode }: ChildProcess): string {
  if (signalCode === "SIGKILL") return "killed, perhaps for lack of memory";
  return signalCode ?? `exit code ${exitCode}`;
}
