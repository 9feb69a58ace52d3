import type { RunCounts } from "../shared/protocol/run.js";
import type { RunRef } from "../shared/storage/run/workspace.js";
import type { Runner } from "./runner.js";
import { Stages } from "./stages.js";

/** Plan, read, fit, aggregate. It does no I/O and holds only counts, so it runs as well on Temporal as in process. */
export function fitRun(runner: Runner, first: RunRef): Promise<RunCounts> {
  const { activities } = runner;
  const stages = new Stages(runner);
  const { tally } = stages;
  return stages.inRounds(first, async (run) => {
    const plan = await stages.read(run);
    // Only a schedule's night can have nothing to do.
    if (plan.files === 0) return { fitted: 0, reused: 0 };
    if (plan.hasShared && !(await stages.share(run, plan))) return undefined;
    const list = await stages.timed("plan", () => activities.listChunks(run, plan));
    if (list.sourcePages === 0) return { fitted: 0, reused: 0 };
    if (!(await stages.fit(run, list))) return undefined;
    if (!(await stages.aggregate(run, list))) return undefined;
    await activities.cleanUp(run, list);
    return { fitted: tally.fitted, reused: list.spectra - tally.fitted };
  });
}
