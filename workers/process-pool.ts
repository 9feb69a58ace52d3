import { type ChildProcess, fork } from "node:child_process";
import { fileURLToPath } from "node:url";
import { isContextRefused } from "../shared/errors.js";
import type { StepCall, StepReply, StepWait } from "./step-host.js";

/** A step's process died under it. */
export class Crash extends Error {
  override name = "Crash";
}

type OnWait = (notice: string) => void;

const ENTRY = fileURLToPath(new URL("./step-process.js", import.meta.url));
const STDERR_KEPT = 4000;

/**
 * Runs steps in child processes, one each at a time. Unlike a thread, a process can crash without taking the worker and
 * its other tasks along, and can be ended at once wherever it is.
 */
export class ProcessPool {
  private readonly idle: ChildProcess[] = [];
  /** Each process, with the device that it is pinned to. */
  private readonly all = new Map<ChildProcess, number | undefined>();
  /** How many processes each device may have. */
  private readonly seats: Map<number, number>;
  private readonly waiting: (() => void)[] = [];
  private busy = 0;

  constructor(
    private size: number,
    private readonly onCrash: (cause: string, stderr: string) => void,
    /** The OpenCL devices that its processes are shared among. */
    gpus: readonly number[] = [],
  ) {
    this.seats = new Map(gpus.map((gpu) => [gpu, Math.ceil(size / gpus.length)]));
    while (this.idle.length < Math.min(size, 2)) this.idle.push(this.spawn());
  }

  async run(call: StepCall, signal: AbortSignal, onWait?: OnWait): Promise<StepReply> {
    for (;;) {
      const reply = await this.attempt(call, signal, onWait);
      if (reply) return reply;
    }
  }

  close(): void {
    for (const child of this.all.keys()) child.kill("SIGKILL");
  }

  /** Gives nothing if the step is to be run again by another process. */
  private async attempt(call: StepCall, signal: AbortSignal, onWait?: OnWait): Promise<StepReply | undefined> {
    if (this.busy < this.size) this.busy++;
    else await new Promise<void>((resolve) => this.waiting.push(resolve));
    try {
      signal.throwIfAborted();
      const child = this.idle.pop() ?? this.spawn();
      const reply = await this.ask(child, { ...call, parent: process.pid }, signal, onWait);
      if ("fault" in reply && reply.fault === "device") {
        // After a device fault the driver's state is anyone's guess.
        child.kill("SIGKILL");
        if (isContextRefused(reply.message) && this.giveUpSeat(child)) return undefined;
      }
      if (child.connected && !child.killed) this.idle.push(child);
      return reply;
    } finally {
      const next = this.busy <= this.size ? this.waiting.shift() : undefined;
      if (next) next();
      else this.busy--;
    }
  }

  /** A GPU in exclusive mode, or short of memory, serves only some processes. Returns false if this was its last one. */
  private giveUpSeat(refused: ChildProcess): boolean {
    const gpu = this.all.get(refused);
    if (gpu === undefined || this.processesOn(gpu) === 0) return false;
    this.seats.set(gpu, this.processesOn(gpu));
    this.size = Math.min(
      this.size,
      [...this.seats.values()].reduce((sum, seats) => sum + seats),
    );
    return true;
  }

  private processesOn(gpu: number): number {
    return [...this.all].filter(([child, pinned]) => pinned === gpu && !child.killed).length;
  }

  private ask(child: ChildProcess, call: StepCall, signal: AbortSignal, onWait?: OnWait): Promise<StepReply> {
    return new Promise((resolve, reject) => {
      const kill = (): void => void child.kill("SIGKILL");
      const stopListening = (): void => {
        signal.removeEventListener("abort", kill);
        child.off("message", onReply).off("close", onClose);
      };
      const onReply = (reply: StepReply | StepWait): void => {
        if ("waiting" in reply) return void onWait?.(reply.waiting);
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
    const freeSeats = ([gpu, seats]: [number, number]): number => seats - this.processesOn(gpu);
    const gpu = [...this.seats].sort((first, second) => freeSeats(second) - freeSeats(first)).at(0)?.[0];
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
    this.all.set(child, gpu);
    return child;
  }
}

function causeOfEnd({ signalCode, exitCode }: ChildProcess): string {
  if (signalCode === "SIGKILL") return "killed, perhaps for lack of memory";
  return signalCode ?? `exit code ${exitCode}`;
}
