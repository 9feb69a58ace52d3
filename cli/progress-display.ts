import type { Progress } from "../shared/protocol/run.js";
import { ProgressMeter, type Reading } from "./progress-meter.js";
import { tell } from "./terminal.js";

const SECONDS_BETWEEN_LINES = 5;
const LONGEST_SECONDS_BETWEEN_LINES = 60;
const WIDEST_BAR = 30;
// Room for the label and the longest detail, so that the bar keeps its width as the numbers change.
const COLUMNS_BESIDE_BAR = 66;

export interface ProgressDisplay {
  update(progress: Progress): void;
  /** Shows a sentence without tearing the bar. */
  notice(text: string): void;
  stop(): void;
}

export async function createProgressDisplay(isQuiet: boolean): Promise<ProgressDisplay> {
  if (isQuiet) return { update: () => {}, notice: tell, stop: () => {} };
  return process.stderr.isTTY && process.env.TERM !== "dumb" ? barDisplay() : lineDisplay();
}

/** For logs: whole lines, further apart as the run goes on. */
function lineDisplay(): ProgressDisplay {
  const meter = new ProgressMeter();
  let nextLineAt = 0;
  let hasShownFitting = false;
  return {
    update(progress) {
      const now = process.uptime();
      const { label, share, detail } = meter.read(progress, now);
      const startsFitting = progress.stage === "fit" && !hasShownFitting;
      nextLineAt ||= now + SECONDS_BETWEEN_LINES;
      if (share === undefined || (now < nextLineAt && !startsFitting)) return;
      hasShownFitting ||= startsFitting;
      nextLineAt = now + Math.min(Math.max(SECONDS_BETWEEN_LINES, now / 10), LONGEST_SECONDS_BETWEEN_LINES);
      tell(`${label} ${Math.floor(100 * share)}%  ${detail}`);
    },
    notice: tell,
    stop: () => {},
  };
}

async function barDisplay(): Promise<ProgressDisplay> {
  const { SingleBar } = await import("cli-progress");
  const meter = new ProgressMeter();
  // `linewrap: true` cuts long lines and leaves the terminal's modes alone, so a killed run leaves nothing to reset.
  const bar = new SingleBar({
    stream: process.stderr,
    linewrap: true,
    clearOnComplete: true,
    format: (_options, _counts, reading) => barLine(reading as Reading),
  });
  const stop = (): void => bar.stop();
  return {
    update(progress) {
      const reading = { share: undefined, ...meter.read(progress, process.uptime()) };
      if (bar.isActive) bar.update(reading);
      else bar.start(1, 0, reading);
    },
    notice(text) {
      stop();
      tell(text);
    },
    stop,
  };
}

function barLine({ label, share, detail }: Reading): string {
  if (share === undefined) return `${label}…`;
  const width = Math.min(Math.max(process.stderr.columns - COLUMNS_BESIDE_BAR, 5), WIDEST_BAR);
  return `${label} ${"█".repeat(Math.floor(width * share)).padEnd(width, "░")} ${detail}`;
}
