import { tell } from "./terminal.js";

const STOP_SIGNALS = ["SIGINT", "SIGTERM"] as const;
// Stored parts are written atomically, so ending a run that is slow to wind down loses nothing.
const GRACE_MILLISECONDS = 1500;

/**
 * Runs `work` with a signal that Ctrl-C aborts. The process then says `farewell` and dies of that same signal, which is
 * how a shell knows to leave the loop or script that started it.
 */
export async function untilInterrupted<Result>(
  farewell: string,
  work: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  const controller = new AbortController();
  let received: NodeJS.Signals | undefined;

  function stopListening(): void {
    for (const name of STOP_SIGNALS) process.off(name, onSignal);
  }
  function die(): Promise<never> {
    stopListening();
    tell(`${process.stderr.isTTY ? "\n" : ""}${farewell}`);
    process.kill(process.pid, received);
    return new Promise(() => {});
  }
  function onSignal(name: NodeJS.Signals): void {
    // npm passes Ctrl-C on to a child that has had it already.
    if (received) return;
    received = name;
    controller.abort();
    setTimeout(die, GRACE_MILLISECONDS);
  }

  for (const name of STOP_SIGNALS) process.on(name, onSignal);
  try {
    return await work(controller.signal);
  } finally {
    if (received) await die();
    stopListening();
  }
}
