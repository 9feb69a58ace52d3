import { Context } from "@temporalio/activity";
import { ApplicationFailure } from "@temporalio/common";
import { type Activities, createActivities, remoteSteps, type Steps } from "../../activities/activities.js";
import { DeviceError, InputError, RecipeError, StoreUnavailable } from "../../shared/errors.js";
import { FAILURES } from "../../shared/protocol/cluster.js";
import type { TaskTotals } from "../../shared/storage/run/workspace.js";
import { Crash } from "../process-pool.js";

const HEARTBEAT_MS = 1000;
const LONGEST_MESSAGE = 8000;
/** Aggregation's pieces name scratch files, so they are never offered to the server. */
const LOCAL_STEPS: (keyof Steps)[] = [
  "gatherParts",
  "review",
  "illustrate",
  "summarise",
  "writeResults",
  "writeDescriptions",
  "warmUp",
  "trialFit",
];

export type StepRunner = (
  name: keyof Steps,
  input: unknown[],
  signal: AbortSignal,
  onWait: (notice: string) => void,
) => Promise<unknown>;

/** The activities as Temporal calls them. This thread only waits and beats; `runStep` does the work elsewhere. */
export function temporalActivities(runStep: StepRunner, slots: number): object {
  const activitiesFor = (context: Context): Activities =>
    createActivities(
      remoteSteps((name, input) =>
        runStep(name, input, context.cancellationSignal, (cause) =>
          context.log.warn("Waiting for the store", { cause }),
        ),
      ),
      slots,
    );
  const names = Object.keys(
    createActivities(
      remoteSteps(async () => {}),
      slots,
    ),
  ) as (keyof Activities)[];
  const offered = names.filter((name) => !LOCAL_STEPS.includes(name as keyof Steps));
  return Object.fromEntries(
    offered.map((name) => [
      name,
      async (...input: unknown[]): Promise<unknown> => {
        const context = Context.current();
        const beating = setInterval(() => context.heartbeat(), HEARTBEAT_MS);
        const started = performance.now();
        try {
          const result: unknown = await Reflect.apply(activitiesFor(context)[name], undefined, input);
          if (name === "fitChunk") countFits(context, result as TaskTotals);
          const task = typeof input[1] === "number" ? input[1] : undefined;
          context.log.info("Task done", { task, seconds: Math.round(performance.now() - started) / 1000 });
          return result;
        } catch (error) {
          context.cancellationSignal.throwIfAborted();
          throw asFailure(error);
        } finally {
          clearInterval(beating);
        }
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

function asFailure(error: unknown): unknown {
  if (error instanceof RecipeError) return ApplicationFailure.nonRetryable(error.problem, FAILURES.input, error.path);
  if (error instanceof InputError)
    return ApplicationFailure.nonRetryable(error.message.slice(0, LONGEST_MESSAGE), FAILURES.input);
  if (error instanceof StoreUnavailable) return ApplicationFailure.nonRetryable(error.message, FAILURES.store);
  if (error instanceof DeviceError) return ApplicationFailure.retryable(error.message, FAILURES.device);
  return error instanceof Crash ? ApplicationFailure.retryable(error.message, FAILURES.crash) : error;
}
