import { findDrift } from "../../analysis/drift.js";
import { composeModel } from "../../models/compose.js";
import { withNights } from "../../report/html.js";
import { InputError } from "../../shared/errors.js";
import { describeColumn } from "../../shared/numerics/statistics.js";
import type { Night, NightlyValue } from "../../shared/protocol/run.js";
import { loadCatalogue, spectraIn } from "../../shared/storage/run/catalogue.js";
import { nextRun } from "../../shared/storage/run/fence.js";
import {
  NIGHTS_FILE,
  REPORT_FILE,
  type RunRef,
  type RunSpec,
  type StepContext,
  SUMMARY_FILE,
  WORK_FOLDER,
  Workspace,
} from "../../shared/storage/run/workspace.js";
import type { Store } from "../../shared/storage/stores/store.js";
import { refuseForeignOutputs } from "../aggregate/ownership.js";
import { readResults } from "../aggregate/read-results.js";
import { fitIdentity } from "../fit/part-key.js";

/** Medians of this many rows are exact enough, and keep the memory small. */
const MOST_ROWS = 50_000;

/** A schedule, by the output that holds its request and its name. */
export interface ScheduleRef {
  out: string;
  name: string;
}

interface NightsFile {
  generator: "fitmill";
  format_version: 1;
  nights: Night[];
}

/** Outside the shelves, which a finished run sweeps. */
export function requestPage({ out, name }: ScheduleRef): string {
  return `${out}/${WORK_FOLDER}/schedules/${name}.json`;
}

export async function beginNight({ store }: StepContext, schedule: ScheduleRef): Promise<RunRef> {
  const run = await nextRun(store, schedule.out);
  const workspace = new Workspace(store, run);
  const spec = await workspace.findPage<RunSpec>(requestPage(schedule));
  if (!spec)
    throw new InputError(`${requestPage(schedule)} is missing or damaged. Delete the schedule and create it again.`);
  await refuseForeignOutputs(store, run.out);
  await loadNights(store, run.out);
  await workspace.putSpec(spec);
  return run;
}

/** Adds a finished run to nights.json and the report, and what drifted to summary.json. */
export async function recordNight(context: StepContext, run: RunRef, notices: string[]): Promise<Night> {
  const { store, checkpoint } = context;
  const workspace = new Workspace(store, run, checkpoint);
  const { recipe } = await workspace.getSpec();
  const earlier = (await loadNights(store, run.out)).filter((night) => night.run !== run.id);
  // Since the last night on record, so that the files of a night that failed half way count with the next.
  const since = earlier.at(-1)?.run ?? "";
  const fresh = [...(await loadCatalogue(workspace)).values()].filter(({ reading }) => reading.readIn > since);
  const spectra = fresh.reduce((sum, { reading }) => sum + spectraIn(reading.segments), 0);
  const columns = composeModel(recipe.model)
    .quantities.filter(({ role }) => role !== "fixed")
    .map(({ column }) => column);
  const parameters = await describeRows(context, run.out, new Set(fresh.map(({ name }) => name)), spectra, columns);

  // With the first version of the engine, so that nights stay comparable across an upgrade.
  const fit = fitIdentity(recipe, 1);
  const drifted = findDrift(
    parameters,
    earlier.filter((night) => night.recipe === fit).map((night) => night.parameters),
  );
  const night: Night = {
    run: run.id,
    finished: new Date().toISOString(),
    recipe: fit,
    files: fresh.length,
    spectra,
    notices,
    drifted,
    parameters,
  };
  const summary = await store.get(`${run.out}/${SUMMARY_FILE}`);
  const file: NightsFile = { generator: "fitmill", format_version: 1, nights: [...earlier, night] };
  const write = (name: string, content: object): Promise<void> =>
    store.put(`${run.out}/${name}`, Buffer.from(`${JSON.stringify(content, null, 2)}\n`));
  if (summary) await write(SUMMARY_FILE, { ...JSON.parse(new TextDecoder().decode(summary)), night });
  const report = await store.get(`${run.out}/${REPORT_FILE}`);
  if (report)
    await store.put(
      `${run.out}/${REPORT_FILE}`,
      Buffer.from(withNights(new TextDecoder().decode(report), file.nights)),
    );
  await write(NIGHTS_FILE, file);
  return night;
}

export async function loadNights(store: Store, out: string): Promise<Night[]> {
  const location = `${out}/${NIGHTS_FILE}`;
  const bytes = await store.get(location);
  if (!bytes) return [];
  let file: Partial<NightsFile> | undefined;
  try {
    file = JSON.parse(new TextDecoder().decode(bytes));
  } catch {
    // Refused below.
  }
  if (file?.generator === "fitmill" && file.format_version === 1 && file.nights) return file.nights;
  throw new InputError(
    `${location} is not as this version of fitmill writes it, so it will not be overwritten. Move it away.`,
  );
}

/** Over the converged rows of those sources; of very many, over evenly spaced ones. */
async function describeRows(
  { store, checkpoint }: StepContext,
  out: string,
  sources: Set<string>,
  spectra: number,
  columns: string[],
): Promise<Record<string, NightlyValue>> {
  const every = Math.ceil(spectra / MOST_ROWS);
  const kept = new Map(columns.flatMap((column) => [column, `${column}_err`]).map((name) => [name, [] as number[]]));
  let seen = 0;
  for await (const group of sources.size > 0 ? readResults(out, store) : []) {
    checkpoint();
    const [source, status] = [group.get("source"), group.get("status")] as string[][];
    const rows = [...source.keys()].filter(
      (row) => sources.has(source[row]) && status[row] === "converged" && seen++ % every === 0,
    );
    for (const [name, values] of kept) {
      const column = group.get(name) as Float64Array | undefined;
      for (const row of rows) values.push(column?.[row] ?? NaN);
    }
  }
  const describe = (name: string): ReturnType<typeof describeColumn> =>
    describeColumn(Float64Array.from(kept.get(name) ?? []));
  const values = columns.flatMap((column) => {
    const { count, median, mad } = describe(column);
    return median === null || mad === null
      ? []
      : [[column, { count, median, mad, error: describe(`${column}_err`).median }]];
  });
  return Object.fromEntries(values);
}
