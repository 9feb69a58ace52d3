import { type ChildProcess, spawn } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

const START_PATIENCE_MS = 90_000;
/** Runs the server, and ends it when our end of its standard input closes, as it does even if we are killed. */
const TETHER = 'exec 3<&0; "$@" & server=$!; (read _ <&3; kill -9 $server) 2>/dev/null & wait $server';

export interface Server {
  /** Kills it. Its data and ports are kept. */
  stop(): Promise<void>;
  restart(): Promise<void>;
  /** Stops it and deletes its data. */
  dispose(): Promise<void>;
}

/** Below the range that the system hands out to clients, so that none takes a port while its server is down. */
export async function freePorts(count: number): Promise<number[]> {
  const ports = new Set<number>();
  while (ports.size < count) {
    const port = randomInt(20_000, 32_000);
    const probe = createServer().listen(port, "127.0.0.1");
    if (await once(probe, "listening").catch(() => undefined)) ports.add(port);
    await new Promise((resolve) => probe.close(resolve));
  }
  return [...ports];
}

/** Starts `command` in a new folder, with only `env`, and waits until `probe` stops throwing. */
export async function startServer(
  command: string[],
  env: Record<string, string>,
  probe: () => Promise<unknown>,
): Promise<Server> {
  const folder = mkdtempSync(join(tmpdir(), "fitmill-server-"));
  const log = join(folder, "server.log");
  let child: ChildProcess | undefined;
  const stop = async (): Promise<void> => {
    const isRunning = child?.exitCode === null && child.signalCode === null;
    child?.stdin?.end();
    if (child && isRunning) await once(child, "exit");
    child = undefined;
  };
  const restart = async (): Promise<void> => {
    await stop();
    const output = openSync(log, "a");
    child = spawn("/bin/sh", ["-c", TETHER, "sh", ...command], {
      cwd: folder,
      env: { HOME: folder, ...env },
      stdio: ["pipe", output, output],
      detached: true,
    });
    closeSync(output);
    for (const deadline = Date.now() + START_PATIENCE_MS; ; await sleep(100)) {
      const fault = await probe().then(
        () => undefined,
        (error) => error,
      );
      if (!fault) return;
      if (child.exitCode === null && Date.now() < deadline) continue;
      await stop();
      throw new Error(`${command[0]} did not start: ${fault.message}\n${readFileSync(log, "utf8").slice(-2000)}`);
    }
  };
  await restart();
  const dispose = async (): Promise<void> => {
    await stop();
    rmSync(folder, { recursive: true, force: true });
  };
  return { stop, restart, dispose };
}
