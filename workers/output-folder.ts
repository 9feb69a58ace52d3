import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { refuseForeignOutputs } from "../activities/aggregate/ownership.js";
import { InputError, messageOf } from "../shared/errors.js";
import { WORK_FOLDER } from "../shared/storage/run/workspace.js";
import { createStore } from "../shared/storage/stores/any-store.js";
import { lockFolder } from "../shared/storage/stores/folder-lock.js";
import { createFolderStore, removeTemporaryFiles } from "../shared/storage/stores/folder-store.js";
import { leaseFolder } from "../shared/storage/stores/lease.js";
import { isRemote } from "../shared/storage/stores/store.js";
import { writeFaultOf } from "../shared/storage/write-faults.js";

const MARKER = "about-fitmill-work.txt";
const MARKER_TEXT = "fitmill keeps its progress here. Delete this folder and the next run fits everything again.\n";

const SYSTEM_FAULTS: Record<string, string> = {
  EEXIST: "it is a file, not a folder",
  ENOTDIR: "it is a file or lies under one",
};

export interface OutputFolder {
  scratchFolder: string;
  release(): void | Promise<void>;
  /** For a run that was refused: removes the folders that claiming created, if it created any. */
  undo(): void;
}

/** Makes an output ready for one run, and keeps other runs out until it is released. */
export async function claimOutputFolder(out: string): Promise<OutputFolder> {
  if (isRemote(out)) return claimRemote(out);
  try {
    return await claim(out);
  } catch (error) {
    if (error instanceof InputError) throw error;
    const cause = SYSTEM_FAULTS[(error as NodeJS.ErrnoException).code ?? ""] ?? writeFaultOf(error) ?? messageOf(error);
    throw new InputError(`Cannot use ${out} as --out: ${cause}.`);
  }
}

async function claim(out: string): Promise<OutputFolder> {
  const work = join(out, WORK_FOLDER);
  const scratchFolder = join(work, "tmp");
  await refuseForeignOutputs(createFolderStore(), out);
  // A recursive mkdir would report a read-only file system as a missing folder.
  const nearest = nearestExisting(out);
  if (fs.statSync(nearest).isDirectory()) fs.accessSync(nearest, fs.constants.W_OK);
  const firstCreated = fs.mkdirSync(out, { recursive: true });
  const entry = fs.statSync(work, { throwIfNoEntry: false });
  if (entry && (!entry.isDirectory() || isForeign(fs.readdirSync(work)))) {
    throw new InputError(`${work} was not made by fitmill, so it will not be used. Move it or choose another --out.`);
  }
  fs.mkdirSync(work, { recursive: true });
  fs.writeFileSync(join(work, MARKER), MARKER_TEXT);

  const lock = await lockFolder(work);
  if ("holder" in lock) throw inUse(out, lock.holder);
  removeTemporaryFiles(scratchFolder);
  return {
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

async function claimRemote(out: string): Promise<OutputFolder> {
  const store = createStore();
  await refuseForeignOutputs(store, out);
  const lease = await leaseFolder(store, `${out}/${WORK_FOLDER}`);
  if ("holder" in lease) throw inUse(out, lease.holder);
  // It also marks the output as ours, so that a glob does not take the results for data.
  await store.put(`${out}/${WORK_FOLDER}/${MARKER}`, Buffer.from(MARKER_TEXT));
  const scratchFolder = fs.mkdtempSync(join(tmpdir(), "fitmill-run-"));
  return {
    scratchFolder,
    async release() {
      fs.rmSync(scratchFolder, { recursive: true, force: true });
      await lease.release();
    },
    undo() {},
  };
}

function inUse(out: string, holder: string): InputError {
  return new InputError(`Another run (${holder}) is writing to ${out}. Wait for it or choose another --out.`);
}

function isForeign(names: string[]): boolean {
  return names.length > 0 && !names.includes(MARKER);
}
