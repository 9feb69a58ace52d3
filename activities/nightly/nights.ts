// The steps before and after a night's run.
import { basename } from "node:path";
import { findDrift } from "../../analysis/drift.js";
import { composeModel } from "../../models/compose.js";
import { InputError } from "../../shared/errors.js";
import { isSuccess, type Night, type RecordedNight, type ScheduleHistory } from "../../shared/protocol/nights.js";
import { type SourceRecord, wasRead } from "../../shared/storage/run/catalogue.js";
import { fenced, finishOutput, LastLook, latestWriter, nextRun } from "../../shared/storage/run/fence.js";
import { lockOutput } from "../../shared/storage/run/output-lock.js";
import {
  type RunRef,
  type StepContext,
  WORK_FOLDER,
  WORK_NOTE,
  Workspace,
} from "../../shared/storage/run/workspace.js";
import { refuseForeignOutputs } from "../aggregate/ownership.js";
import { withNeeds } from "../fit/needs.js";
import { fitIdentity } from "../fit/part-key.js";
import { openLedger, outputStamps, rowsIn, saveLedger } from "./ledger.js";
import { CANNOT_KEEP, getDraft, type NightDraft, removeDrafts } from "./night-draft.js";
import { emptyNight, nightsBetween } from "./night-gaps.js";
import { loadNights, saveNights, showNights } from "./night-log.js";
import { problemsOf } from "./night-problems.js";
import { describeRows } from "./night-statistics.js";
import { forgetDrop, getRequest, type ScheduleRef } from "./schedule-folder.js";

/** Of unreadable and of moved files. summary.json lists all that are unreadable, and no list of dropped rows is cut. */
const MOST_LISTED = 1000;

export interface NightFailure {
  /** The same when the step is repeated. */
  id: string;
  error: string;
  /** The id of its run, if it came so far. */
  run?: string;
}

export async function beginNight({ store }: StepContext, schedule: ScheduleRef): Promise<RunRef> {
  const run = await nextRun(store, schedule.out);
  const spec = await getRequest(store, schedule);
  await refuseForeignOutputs(store, run.out);
  await loadNights(store, run.out);
  // If the work folder was deleted. Without its note, later runs would take it for someone else's.
  const note = `${run.out}/${WORK_FOLDER}/${WORK_NOTE.name}`;
  if (!(await store.stat(note))) await store.put(note, Buffer.from(WORK_NOTE.text));
  await new Workspace(store, run).putSpec(withNeeds(spec));
  return run;
}

/** Records a night that finished, and only then moves the ledger on. */
export async function recordNight(
  context: StepContext,
  run: RunRef,
  notices: string[],
  history?: ScheduleHistory,
): Promise<RecordedNight> {
  const workspace = new Workspace(context.store, run, context.checkpoint);
  const draft = await getDraft(workspace);
  let nights = await loadNights(context.store, run.out);
  if (!nights.some((night) => night.run === run.id)) {
    const between = nightsBetween(nights, history);
    const night = await describeNight(context, workspace, draft, nights, between);
    const added = [...between, { ...night, notices: [...notices, ...night.notices], tally: history?.tally }];
    nights = await append(context, run.out, nights, added, draft.isIdle ? "if news" : "always");
  }
  // A worker that was frozen may come here after later nights have moved the ledger on.
  if (nights.at(-1)?.run === run.id) {
    // With no stamps the next night writes the result again, in which the rows that crashed are then fitted.
    const isWhole = draft.result && (await crashedRows(workspace, draft)) === 0;
    const stamps = isWhole ? await outputStamps(workspace) : undefined;
    if (draft.result) await saveLedger(workspace, { ...draft.result.ledger, stamps });
    for (const location of draft.drops) await forgetDrop(workspace, location);
  }
  if (draft.isIdle) {
    await finishOutput(context.store, run);
    await removeIdlePages(workspace);
  }
  await removeDrafts(workspace);
  return briefOf(nights, run.id);
}

export async function recordFailedNight(
  context: StepContext,
  { out }: ScheduleRef,
  { id, error, run }: NightFailure,
  history?: ScheduleHistory,
): Promise<RecordedNight> {
  const writer = { out, id: (await latestWriter(context.store, out)).id, round: 0 };
  // This shuts out its steps that may still be hanging somewhere, and frees the output.
  if (writer.id === run) await finishOutput(context.store, writer);
  const store = fenced(context.store, writer, new LastLook(), true);
  const nights = await loadNights(store, out);
  if (nights.some((night) => night.run === id)) return briefOf(nights, id);
  const added = [...nightsBetween(nights, history), emptyNight("failed", error, { run: id, tally: history?.tally })];
  // While another run is writing the summary and the report, they are left alone.
  const lock = await lockOutput(context.store, out, "local").catch((refusal) => {
    if (!(refusal instanceof InputError)) throw refusal;
  });
  try {
    return briefOf(await append({ ...context, store }, out, nights, added, lock ? "if news" : "never"), id);
  } finally {
    await lock?.release();
  }
}

async function append(
  context: StepContext,
  out: string,
  earlier: Night[],
  added: Night[],
  show: "always" | "if news" | "never",
): Promise<Night[]> {
  const nights = [...earlier, ...added];
  const isNews = added.some(({ problems }) => String(problems) !== String(earlier.at(-1)?.problems ?? []));
  if (show === "always" || (show === "if news" && isNews)) {
    // A failure is worth its record even when the summary or the report is what failed.
    const isFailure = !isSuccess(nights[nights.length - 1]);
    await showNights(context, out, nights).catch((error) => (isFailure ? undefined : Promise.reject(error)));
  }
  await saveNights(context, out, nights);
  return nights;
}

async function describeNight(
  context: StepContext,
  workspace: Workspace,
  draft: NightDraft,
  earlier: Night[],
  between: Night[],
): Promise<Night> {
  const { run } = workspace;
  const { result, missingInputs, unreadable = [], notices } = draft;
  const { recipe } = await workspace.getSpec();
  const { fresh = [], moved = [], dropped = [] } = result ?? {};
  const columns = composeModel(recipe.model)
    .quantities.filter(({ role }) => role !== "fixed")
    .map(({ column }) => column);
  const spectra = rowsIn(fresh);
  const parameters = await describeRows(context, run.out, new Set(fresh.map(({ name }) => name)), spectra, columns);
  // With the first version of the engine, so that nights stay comparable across an upgrade.
  const fit = fitIdentity(recipe, 1);
  const alike = earlier.filter((night) => night.recipe === fit).map((night) => night.parameters);
  const asked = dropped.filter(({ reason }) => reason === CANNOT_KEEP.asked);
  const night: Night = {
    version: 2,
    run: run.id,
    finished: new Date().toISOString(),
    outcome: "ok",
    problems: [],
    recipe: fit,
    files: fresh.length,
    spectra,
    rows: rowsIn((result?.ledger ?? (await openLedger(workspace))).entries),
    missing_inputs: missingInputs,
    unreadable,
    dropped,
    dropped_rows_file: result?.droppedRowsFile,
    moved: moved.slice(0, MOST_LISTED),
    notices: [
      ...notices,
      ...(moved.length > 0 ? [`Moved or renamed (${moved.length}), such as ${moved[0].from} to ${moved[0].to}.`] : []),
      ...(asked.length > 0 ? [`Dropped as asked (${asked.length}), such as ${asked[0].source}.`] : []),
    ],
    drifted: findDrift(parameters, alike),
    parameters,
  };
  const problems = problemsOf(night, await crashedRows(workspace, draft), between);
  const outcome = problems.length > 0 ? "warning" : "ok";
  return { ...night, outcome, problems, unreadable: unreadable.slice(0, MOST_LISTED) };
}

/** The rows of the chunks that still have no part, although the run has finished. */
async function crashedRows(workspace: Workspace, { result }: NightDraft): Promise<number> {
  if (!result?.unfitted.length) return 0;
  const parts = await workspace.contents("parts");
  return result.unfitted.reduce((sum, [part, rows]) => sum + (parts.has(part) ? 0 : rows), 0);
}

/**
 * After a night that wrote no result, and so swept nothing. Its request stays until the next, so that this step can be
 * repeated. A page with a file's new stamp spares later nights its hash.
 */
async function removeIdlePages(workspace: Workspace): Promise<void> {
  const { store, run } = workspace;
  const runOf = (page: string): string => basename(page).split("-")[0];
  const pages = [...(await workspace.contents("run"))].filter((page) => runOf(page) <= run.id);
  const withRows = new Set(pages.filter((page) => basename(page).includes("-rows-")).map(runOf));
  for (const page of pages) if (page !== workspace.spec && !withRows.has(runOf(page))) await store.delete(page);
  for (const page of await workspace.contents("catalogue")) {
    if (runOf(page) === run.id && !(await workspace.findPage<SourceRecord[]>(page))?.some(wasRead))
      await store.delete(page);
  }
}

function briefOf(nights: Night[], run: string): RecordedNight {
  const night = nights.findLast((one) => one.run === run) as Night;
  const { finished, outcome = "ok", problems = [], tally, files, rows, notices, drifted } = night;
  const lastSuccess = nights.findLast(isSuccess)?.finished ?? null;
  return { finished, outcome, problems, tally, lastSuccess, files, rows, notices, drifted };
}
