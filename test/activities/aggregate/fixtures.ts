import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Steps } from "../../../activities/activities.js";
// The report needs the built page.
import { createSteps, remoteSteps } from "../../../dist/activities/activities.js";
import type { ReportContent } from "../../../report/content.js";
import type { Summary } from "../../../shared/protocol/run.js";
import { ThreadMemory } from "../../../shared/storage/run/thread-memory.js";
import { newRun, Workspace } from "../../../shared/storage/run/workspace.js";
import { createStore } from "../../../shared/storage/stores/any-store.js";
import { localRunner } from "../../../workers/in-process.js";
import { type RunRequest, specOf } from "../../../workers/request.js";
import { fitRun } from "../../../workflows/fit-run.js";

/** Stands around each step. `call` takes the step, with other input if that is given. */
export type Meddler = (
  name: keyof Steps,
  input: unknown[],
  call: (input?: unknown[]) => Promise<unknown>,
) => Promise<unknown>;

/** Runs every step on this thread. `stored` lists the objects that were put, by step. */
export async function runHere(request: RunRequest, meddle: Meddler = (_name, _input, call) => call()) {
  const { out } = request;
  const scratchFolder = dirname(out);
  const store = createStore({ stagingFolder: scratchFolder });
  const memory = new ThreadMemory();
  const stored: { step: string; location: string }[] = [];
  const steps = remoteSteps((step: keyof Steps, input: unknown[]) => {
    const put: typeof store.put = (location, ...rest) => {
      stored.push({ step, location });
      return store.put(location, ...rest);
    };
    const own = createSteps({ store: { ...store, put }, scratchFolder, checkpoint: () => {}, memory });
    return meddle(step, input, (given = input) => Reflect.apply(own[step], undefined, given));
  });
  const run = newRun(out);
  await new Workspace(store, run).putSpec(specOf(request, 1));
  await fitRun(localRunner(steps, request.threads ?? 1, request), run);
  return { stored, ...outputsIn(out) };
}

/** The digest covers all that does not name the run's times. */
export function outputsIn(out: string) {
  const [results, summary, page] = ["results.parquet", "summary.json", "report.html"].map((name) =>
    readFileSync(join(out, name)),
  );
  const [, data] = /id="content">([^<]*)</.exec(page.toString()) ?? [];
  const { facts, ...report }: ReportContent = JSON.parse(data);
  const digest = createHash("sha256").update(results).update(summary).update(JSON.stringify(report)).digest("hex");
  return { digest, report, summary: JSON.parse(summary.toString()) as Summary };
}
