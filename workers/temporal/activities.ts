import { Context } from "@temporalio/activity";
import { remoteSteps, type Steps } from "../../activities/activities.js";
import type { TaskTotals } from "../../shared/storage/run/workspace.js";
import { Attempt, type Member } from "./attempts.js";

/** Only a run in one process takes these. */
const LOCAL_STEPS: (keyof Steps)[] = ["warmUp", "trialFit"];

export type StepRunner = (
  name: keyof Steps,
  input: unknown[],
  signal: AbortSignal,
  onWait: (notice: string) => void,
) => Promise<unknown>;

/** The activities as Temporal calls them. This thread only waits and beats; `runStep` does the work elsewhere. */
export function temporalActivities(runStep: StepRunner, member: Member): object {
  const names = Object.keys(remoteSteps(async () => {})) as (keyof Steps)[];
  const offered = names.filter((name) => !LOCAL_STEPS.includes(name));
  return Object.fromEntries(
    offered.map((name) => [
      name,
      async (...input: unknown[]): Promise<unknown> => {
        const context = Context.current();
        const attempt = new Attempt(context, member);
        const started = performance.now();
        const result = await attempt.make(() =>
          runStep(name, input, context.cancellationSignal, (notice) => attempt.sayWaiting(notice)),
        );
        if (name === "fitChunk") countFits(context, result as TaskTotals);
        const task = typeof input[1] === "number" ? input[1] : undefined;
        context.log.info("Task done", { task, seconds: Math.round(performance.now() - started) / 1000 });
        return result;
      },
    ]),
  );
}

function countFits({ metricMeter }: Context, { done, seconds }: TaskTotals): void {
  metricMeter.createCounter("fitmill_spectra_fitted", undefined, "Spectra fitted").add(done);
  metricMeter
    .createCounter("fitmill_fitting_milliseconds", undefined, "Time inside the fitter")
    .add(Math.round(1000 * seconds));
}
