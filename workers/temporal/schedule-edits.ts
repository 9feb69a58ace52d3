// Changes to what a schedule fits. They are written to its output, where the next night finds them.
import type { Client } from "@temporalio/client";
import { withLastingNeeds } from "../../activities/fit/needs.js";
import { openLedger, rowsIn } from "../../activities/nightly/ledger.js";
import { nightSources } from "../../activities/nightly/night-sources.js";
import {
  askToDrop,
  findRequest,
  getRequest,
  loadDrops,
  type ScheduleRef,
  saveRequest,
} from "../../activities/nightly/schedule-folder.js";
import { findSources } from "../../activities/read/find-sources.js";
import { InputError } from "../../shared/errors.js";
import type { Device } from "../../shared/protocol/run.js";
import { loadCatalogue, sourceKey } from "../../shared/storage/run/catalogue.js";
import { NIGHTS_FILE, newRun, type RunSpec, Workspace } from "../../shared/storage/run/workspace.js";
import { createStore } from "../../shared/storage/stores/any-store.js";
import type { NightlyInput } from "../../workflows/temporal/nightly.js";
import { absoluteLocation, type RunRequest, specOf } from "../request.js";
import { withClient } from "./client.js";
import { existingSchedule } from "./schedules.js";

const MOST_NAMED = 5;

/** The first release did not put the device into the memo. */
async function inputOf(client: Client, name: string): Promise<{ schedule: ScheduleRef; device: Device }> {
  const { action, memo } = await existingSchedule(client, name);
  const { schedule, fitPool } = (action.args as NightlyInput[])[0];
  return { schedule, device: (memo?.device as Device | undefined) ?? (fitPool === "gpu" ? "opencl" : "auto") };
}

/** `change` is given what is stored, unless that is lost. */
export async function updateSchedule(
  name: string,
  change: (stored?: RunSpec) => Omit<RunRequest, "out" | "device">,
  address?: string,
): Promise<void> {
  const { schedule, device } = await withClient(address, (client) => inputOf(client, name));
  const store = createStore();
  const stored = await findRequest(store, schedule);
  if (!stored && !(await store.stat(`${schedule.out}/${NIGHTS_FILE}`)))
    throw new InputError(
      `${schedule.out} holds nothing of the schedule ${name}. If it was deleted, delete the schedule and create it again.`,
    );
  const request = { ...change(stored), out: schedule.out, device: stored?.device ?? device };
  const spec = withLastingNeeds(specOf(request, stored?.parallelism ?? 2));
  const warning = await warnOfLosses(schedule, spec);
  await saveRequest(store, schedule, spec);
  if (warning) request.onNotice?.(warning);
}

/** Until the next night the stored spectra and fits are still there, so going back to the old recipe loses nothing. */
async function warnOfLosses({ out }: ScheduleRef, spec: RunSpec): Promise<string | undefined> {
  const workspace = new Workspace(createStore(), newRun(out));
  const found = (await findSources(workspace.store, spec.inputs, () => {})).filter(({ error }) => !error);
  const { survey } = await nightSources(workspace, spec, found, await loadCatalogue(workspace));
  const lost = (await openLedger(workspace)).entries.filter((entry) => survey.reasons[sourceKey(entry)]);
  if (lost.length === 0) return undefined;
  const names = lost.slice(0, MOST_NAMED).map(({ name }) => name);
  return (
    `Files that have been moved away cannot be fitted by this recipe (${lost.length}, such as ${names.join(", ")}). ` +
    `The next night drops their rows (${rowsIn(lost)}), unless you put the files back or go back to the old recipe.`
  );
}

/** `file` is as the column `source` has it, or a path. Returns how many rows the next night will drop. */
export async function dropFile(name: string, file: string, address?: string): Promise<number> {
  const { schedule } = await withClient(address, (client) => inputOf(client, name));
  const workspace = new Workspace(createStore(), newRun(schedule.out));
  const { inputs } = await getRequest(workspace.store, schedule);
  const { entries } = await openLedger(workspace);
  const location = entries.find((entry) => entry.name === file)?.location ?? absoluteLocation(file);
  const own = entries.filter((entry) => entry.location === location);
  if (own.length === 0)
    throw new InputError(`${schedule.out} has no rows of ${file}. Give its name as the column source has it.`);
  if (
    (await findSources(workspace.store, inputs, () => {})).some((found) => !found.error && found.location === location)
  )
    throw new InputError(
      `${file} is still among the inputs, so the next night would fit it again. Move it away first.`,
    );
  const drops = (await loadDrops(workspace)).add(location);
  if (entries.every((entry) => drops.has(entry.location)))
    throw new InputError(`That would leave ${schedule.out} with no rows. Delete the schedule and its output instead.`);
  await askToDrop(workspace, location);
  return rowsIn(own);
}
