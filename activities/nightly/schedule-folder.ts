// What a schedule keeps beside its result. Unlike the work folder, none of it can be made again from the inputs.
import { InputError } from "../../shared/errors.js";
import { contentId } from "../../shared/numerics/digest.js";
import {
  newRun,
  type RunSpec,
  SCHEDULE_FOLDER,
  toExactJson,
  WORK_FOLDER,
  Workspace,
} from "../../shared/storage/run/workspace.js";
import type { Store } from "../../shared/storage/stores/store.js";

/** A schedule, by the output that holds its request and its name. */
export interface ScheduleRef {
  out: string;
  name: string;
}

function requestPage({ out, name }: ScheduleRef): string {
  return `${out}/${SCHEDULE_FOLDER}/requests/${name}.json`;
}

/** Where the first release stores a request. Saving one removes this page, so while it is there it is the newer. */
function firstRequestPage({ out, name }: ScheduleRef): string {
  return `${out}/${WORK_FOLDER}/schedules/${name}.json`;
}

export async function saveRequest(store: Store, schedule: ScheduleRef, spec: RunSpec): Promise<void> {
  await new Workspace(store, newRun(schedule.out)).putPage(requestPage(schedule), spec);
  await store.delete(firstRequestPage(schedule));
}

/** A request of the first release is copied out of the work folder on the way. */
export async function findRequest(store: Store, schedule: ScheduleRef): Promise<RunSpec | undefined> {
  const workspace = new Workspace(store, newRun(schedule.out));
  const spec = await workspace.findPage<RunSpec>(requestPage(schedule));
  const first = await workspace.findPage<RunSpec>(firstRequestPage(schedule));
  if (first && toExactJson(first) !== toExactJson(spec)) await workspace.putPage(requestPage(schedule), first);
  return first ?? spec;
}

export async function getRequest(store: Store, schedule: ScheduleRef): Promise<RunSpec> {
  const spec = await findRequest(store, schedule);
  if (spec) return spec;
  throw new InputError(
    `${requestPage(schedule)} is missing or damaged. Give the recipe again with fitmill schedule update ${schedule.name}.`,
  );
}

/** A page for each file, so that a night and a command never edit the same one. */
function dropPage(out: string, location: string): string {
  return `${out}/${SCHEDULE_FOLDER}/to-drop/${contentId(location)}.json`;
}

export function askToDrop(workspace: Workspace, location: string): Promise<void> {
  return workspace.putPage(dropPage(workspace.run.out, location), location);
}

export function forgetDrop({ store, run }: Workspace, location: string): Promise<void> {
  return store.delete(dropPage(run.out, location));
}

/** The locations of the files whose rows the next night is to drop. */
export async function loadDrops(workspace: Workspace): Promise<Set<string>> {
  const folder = `${workspace.run.out}/${SCHEDULE_FOLDER}/to-drop`;
  const locations = new Set<string>();
  for await (const name of workspace.store.list(folder)) {
    const location = await workspace.findPage<string>(`${folder}/${name}`);
    if (location) locations.add(location);
  }
  return locations;
}
