import { columnOf } from "../../../engine/post-fit/post-fit-step.js";
import { sharedPlaces } from "../../../engine/sharing/shared-parameters.js";
import { composeModel } from "../../../models/compose.js";
import { contentId } from "../../../shared/numerics/digest.js";
import type { Sharing } from "../../../shared/recipe/sharing.js";
import { type ReadSource, spectraIn, wasRead } from "../../../shared/storage/run/catalogue.js";
import { type RunRef, type SharingPage, type StepContext, Workspace } from "../../../shared/storage/run/workspace.js";
import { chunksOf, FIT_TASKS_A_PAGE, sourceRecords } from "../../read/list-chunks.js";
import type { Plan } from "../../read/plan.js";
import { PassOrder, type SharingState } from "./pass-order.js";
import { mediansOfPass, sumPass } from "./pass-totals.js";
import { passPage, passPart } from "./passes.js";

/** The chunks that the next pass has to fit; or that there is none, as the shared values are found or a part is lost. */
export type PassPlan = { tasks: number; spectra: number; storedSpectra: number } | "done" | "lost";

/** Takes stock of the pass before `run.pass`, and plans that one. */
export async function planPass({ store, checkpoint }: StepContext, run: RunRef, plan: Plan): Promise<PassPlan> {
  const workspace = new Workspace(store, run, checkpoint);
  const { recipe } = await workspace.getRequest();
  const model = composeModel(recipe.model);
  const order = new PassOrder(recipe, model);
  const sources = (await sourceRecords(workspace, plan)).filter(wasRead);
  const segments = sources.flatMap(({ reading }) => reading.segments);
  const digest = contentId(JSON.stringify([order.identity, segments]));
  const number = run.pass ?? 0;

  const advance = async (): Promise<SharingState | Sharing | undefined> => {
    if (number === 0) return (await earlierSharing(workspace, digest, sources)) ?? order.first();
    const state = await workspace.getPage<SharingState>(passPage(workspace, "state", number - 1));
    if (state.pass.values) {
      const totals = await sumPass(workspace, state.pass, state.pass.values, segments);
      return totals && order.after(state, totals);
    }
    const columns = sharedPlaces(model).map((j) => columnOf(model.parameters[j]));
    const medians = await mediansOfPass(workspace, state.pass, columns, segments);
    return medians && order.afterSurvey(state, medians);
  };
  const next = await advance();
  if (!next) return "lost";
  if ("values" in next) {
    await workspace.putPage(workspace.sharing, { digest, sharing: next } satisfies SharingPage);
    return "done";
  }

  const { pass } = next;
  const parts = await workspace.contents("parts");
  const tasks = chunksOf(sources).filter(({ chunk }) => !parts.has(workspace.part(passPart(pass.key, chunk))));
  for (let first = 0; first < tasks.length; first += FIT_TASKS_A_PAGE) {
    const page = passPage(workspace, "tasks", number, first / FIT_TASKS_A_PAGE);
    await workspace.putPage(page, { pass, tasks: tasks.slice(first, first + FIT_TASKS_A_PAGE) });
  }
  await workspace.putPage(passPage(workspace, "state", number), next);
  const spectra = spectraIn(segments);
  return { tasks: tasks.length, spectra, storedSpectra: tasks.reduce((rows, task) => rows - task.rows, spectra) };
}

/** What an earlier run or round found for the same spectra and recipe, if the parts of its last pass are still there. */
async function earlierSharing(
  workspace: Workspace,
  digest: string,
  sources: ReadSource[],
): Promise<Sharing | undefined> {
  for (const location of await workspace.contents("run")) {
    const page = location.endsWith("-sharing-0.json") ? await workspace.findPage<SharingPage>(location) : undefined;
    const pass = page?.digest === digest ? page.sharing.outcome?.pass : undefined;
    if (!page || !pass) continue;
    const parts = await workspace.contents("parts");
    if (chunksOf(sources).every(({ chunk }) => parts.has(workspace.part(passPart(pass, chunk))))) return page.sharing;
  }
  return undefined;
}
