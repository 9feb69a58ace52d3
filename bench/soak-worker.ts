import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { projectPath } from "./project-path.js";

/** A worker in a process group of its own, so that a signal also reaches the process that does its steps. */
export class SoakWorker {
  private readonly child: ChildProcess;
  private readonly log: NodeJS.EventEmitter;
  private readonly kill = (): void => this.signal("SIGKILL");
  private readonly ended: Promise<unknown>;

  constructor(address: string, root: string) {
    const flags = ["--temporal", address, "--root", root, "--slots", "1"];
    this.child = spawn(process.execPath, [projectPath("dist/cli/main.js"), "worker", ...flags], {
      detached: true,
      stdio: ["ignore", "ignore", "pipe"],
    });
    this.log = createInterface({ input: this.child.stderr as NodeJS.ReadableStream });
    process.on("exit", this.kill);
    this.ended = once(this.child, "exit").then(() => process.off("exit", this.kill));
  }

  /** Resolves when the worker has logged that message `times` more times. */
  logs(message: string, times = 1): Promise<void> {
    let left = times;
    return new Promise((resolve, reject) => {
      const hear = (line: string): void => {
        if (!line.includes(`"message":"${message}"`) || --left > 0) return;
        this.log.off("line", hear);
        resolve();
      };
      this.log.on("line", hear);
      this.ended.then(() => reject(new Error(`A worker ended before it logged "${message}".`)));
    });
  }

  signal(signal: NodeJS.Signals): void {
    const { pid, exitCode, signalCode } = this.child;
    if (pid && exitCode === null && signalCode === null) process.kill(-pid, signal);
  }

  async stop(): Promise<void> {
    this.kill();
    await this.ended;
  }
}
