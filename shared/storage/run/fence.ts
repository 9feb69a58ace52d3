// Keeps a run that has been replaced from changing its output. Each run enters its id in a register in the work folder,
// and ids only rise, so a late entry can never undo a later one. A step writes only while no later id stands there.
import { StoreUnavailable } from "../../errors.js";
import type { Guard, Store } from "../stores/store.js";
import { newRun, OUTPUT_FILES, type RunRef, SCHEDULE_FOLDER, WORK_FOLDER } from "./workspace.js";

/** `cluster` is renewed while workers serve the run, and stands in for the lock of a process. */
type Mark = "begun" | "cluster" | "finished";
const ENTRY = /^(\d{14}[0-9a-f]{8})\.(begun|cluster|finished)$/;
/**
 * How long one look at the register serves. Files in the work folder are named by their content or their run, so a late
 * one does no harm; a late deletion could.
 */
const TRUSTED_MS = { work: 10_000, deletion: 1000 };

export function entryOf({ out, id }: Pick<RunRef, "out" | "id">, mark: Mark): string {
  return `${out}/${WORK_FOLDER}/writers/${id}.${mark}`;
}

async function entries(store: Store, out: string): Promise<{ id: string; mark: Mark }[]> {
  const names: string[] = [];
  for await (const name of store.list(`${out}/${WORK_FOLDER}/writers`)) if (ENTRY.test(name)) names.push(name);
  return names.sort().map((name) => ({ id: name.split(".")[0], mark: name.split(".")[1] as Mark }));
}

/** The run that took the output last. Its id is empty if none has. */
export async function latestWriter(store: Store, out: string): Promise<{ id: string; marks: Mark[] }> {
  const all = await entries(store, out);
  const id = all.at(-1)?.id ?? "";
  return { id, marks: all.filter((entry) => entry.id === id).map(({ mark }) => mark) };
}

/** A run that sorts after all that have written to `out`, whatever this host's clock says. */
export async function nextRun(store: Store, out: string): Promise<RunRef> {
  return newRun(out, (await latestWriter(store, out)).id);
}

/** From its return on, no earlier run can replace an output file. The caller holds the lock. */
export async function takeOutput(store: Store, run: RunRef): Promise<void> {
  await store.put(entryOf(run, "begun"), new Uint8Array(0));
  const all = await entries(store, run.out);
  if (all.some(({ id }) => id > run.id)) throw replaced(run);
  // A writer begins its write and then looks at the register, so either it sees our entry or we see its write.
  await Promise.all([
    ...OUTPUT_FILES.map((name) => store.abandonWrites(`${run.out}/${name}`)),
    ...all.filter(({ id }) => id < run.id).map(({ id, mark }) => store.delete(entryOf({ ...run, id }, mark))),
  ]);
}

/** Shuts out a second attempt at one of this run's own steps, which may still be frozen somewhere. */
export function finishOutput(store: Store, run: RunRef): Promise<void> {
  return store.put(entryOf(run, "finished"), new Uint8Array(0));
}

/** The error that a run ends with, if it has been replaced and the store can tell. */
export async function replacementOf(store: Store, run: RunRef): Promise<Error | undefined> {
  const latest = await latestWriter(store, run.out).catch(() => undefined);
  return latest && latest.id > run.id ? replaced(run) : undefined;
}

function replaced({ out }: RunRef): Error {
  return new StoreUnavailable(`A later run has taken over ${out}, so this one has stopped.`);
}

/** When a thread last found that a run could write. */
export class LastLook {
  id = "";
  at = -Infinity;
}

/** `store` as a step of `run` uses it. `isAfterword` is for the steps that follow the writing of the results. */
export function fenced(store: Store, run: RunRef, last: LastLook, isAfterword = false): Store {
  const look: Guard = async () => {
    const at = performance.now();
    const { id, marks } = await latestWriter(store, run.out);
    if (id > run.id) throw replaced(run);
    if (id === run.id && marks.includes("finished") && !isAfterword)
      throw new StoreUnavailable(`Another worker has finished the run into ${run.out}.`);
    Object.assign(last, { id: run.id, at });
  };
  const lookUnlessWithin = async (milliseconds: number): Promise<void> => {
    if (last.id !== run.id || performance.now() - last.at > milliseconds) await look();
  };
  /** Whether each run writes it under the same name. */
  const isOutputFile = (location: string): boolean =>
    [run.out, `${run.out}/${SCHEDULE_FOLDER}`].includes(location.replace(/\/[^/]*$/, ""));
  return {
    ...store,
    async put(location, content) {
      await lookUnlessWithin(TRUSTED_MS.work);
      await store.put(location, content, isOutputFile(location) ? look : undefined);
    },
    async delete(location) {
      await lookUnlessWithin(isOutputFile(location) ? -1 : TRUSTED_MS.deletion);
      await store.delete(location);
    },
  };
}
