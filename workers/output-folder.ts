import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { refuseForeignOutputs } from "../activities/aggregate/ownership.js";
import { InputError, messageOf } from "../shared/errors.js";
import { lockOutput } from "../shared/storage/run/output-lock.js";
import { WORK_FOLDER, WORK_NOTE } from "../shared/storage/run/workspace.js";
import { createStore } from "../shared/storage/stores/any-store.js";
import { isRemote, type Store, type Waiting } from "../shared/storage/stores/store.js";
import { writeFaultOf } from "../shared/storage/write-faults.js";

const SYSTEM_FAULTS: Record<string, string> = {
  EEXIST: "it is a file, not a folder",
  ENOTDIR: "it is a file or lies under one",
};

type Runner = Parameters<typeof lockOutput>[2];

export interface OutputFolder {
  store: Store;
  scratchFolder: string;
  release(): Promise<void>;
  /** For a run that was refused: removes the folders that claiming created, if it created any. */
  undo(): void;
}

/** Makes an output ready for one run, and keeps other runs out until it is released. */
export async function claimOutputFolder(
  out: string,
  runner: Runner = "cluster",
  waiting: Waiting = {},
): Promise<OutputFolder> {
  try {
    return await (isRemote(out) ? claimRemote : claim)(out, runner, waiting);
  } catch (error) {
    waiting.checkpoint?.();
    if (error instanceof InputError || isRemote(out)) throw error;
    const cause = SYSTEM_FAULTS[(error as NodeJS.ErrnoException).code ?? ""] ?? writeFaultOf(error) ?? messageOf(error);
    throw new InputError(`Cannot use ${out} as --out: ${cause}.`);
  }
}

async function claim(out: string, runner: Runner, waiting: Waiting): Promise<OutputFolder> {
  const work = join(out, WORK_FOLDER);
  const scratchFolder = join(work, "tmp");
  const store = createStore({ ...waiting, stagingFolder: scratchFolder });
  await refuseForeignOutputs(store, out);
  // A recursive mkdir would report a read-only file system as a missing folder.
  const nearest = nearestExisting(out);
  if (fs.statSync(nearest).isDirectory()) fs.accessSync(nearest, fs.constants.W_OK);
  const firstCreated = fs.mkdirSync(out, { recursive: true });
  const entry = fs.statSync(work, { throwIfNoEntry: false });
  if (entry && (!entry.isDirectory() || isForeign(fs.readdirSync(work)))) {
    throw new InputError(`${work} was not made by fitmill, so it will not be used. Move it or choose another --out.`);
  }
  fs.mkdirSync(work, { recursive: true });
  fs.writeFileSync(join(work, WORK_NOTE.name), WORK_NOTE.text);

  // Its claims are not staged in the scratch folder, which the run that wins will empty.
  const lock = await lockOutput(createStore(), out, runner);
  return {
    store,
    scratchFolder,
    release: lock.release,
    undo() {
      if (!entry) fs.rmSync(work, { recursive: true, force: true });
      if (!firstCreated) return;
      for (let folder = out; folder.startsWith(firstCreated); folder = dirname(folder)) {
        if (fs.readdirSync(folder).length === 0) fs.rmdirSync(folder);
      }
    },
  };
}

function nearestExisting(path: string): string {
  return fs.existsSync(path) || path === dirname(path) ? path : nearestExisting(dirname(path));
}

async function claimRemote(out: string, runner: Runner, waiting: Waiting): Promise<OutputFolder> {
  let isOver = false;
  // A claim lapses by itself, so an outage need not hold up the end of a run.
  const checkpoint = (): void => {
    if (isOver) throw new Error("The run is over.");
    waiting.checkpoint?.();
  };
  const store = createStore({ ...waiting, checkpoint });
  await refuseForeignOutputs(store, out);
  // It also marks the output as ours, so that a glob does not take the results for data.
  await store.put(`${out}/${WORK_FOLDER}/${WORK_NOTE.name}`, Buffer.from(WORK_NOTE.text));
  const lock = await lockOutput(store, out, runner);
  const scratchFolder = fs.mkdtempSync(join(tmpdir(), "fitmill-run-"));
  return {
    store,
    scratchFolder,
    async release() {
      isOver = true;
      fs.rmSync(scratchFolder, { recursive: true, force: true });
      await lock.release();
    },
    undo() {},
  };
}

function isForeign(names: string[]): boolean {
  return names.length > 0 && !names.includes(WORK_NOTE.name);
}
