// Whether a worker can serve a run. One that cannot declines, and its task goes to another.
import { existsSync, readdirSync } from "node:fs";
import { dirname } from "node:path";
import { unmetNeed } from "../activities/fit/needs.js";
import { recipesOf } from "../activities/fit/part-key.js";
import { Declined, InputError, messageOf } from "../shared/errors.js";
import { replacementOf } from "../shared/storage/run/fence.js";
import { type RunRef, type RunSpec, type StepContext, Workspace } from "../shared/storage/run/workspace.js";
import { isWithin } from "../shared/storage/stores/roots.js";
import { isRemote, type Store } from "../shared/storage/stores/store.js";

/** What a worker found out about itself when it started. */
export interface Lacks {
  /** Why it cannot build native kernels. */
  compiler?: string;
  /** Whether another worker can, so that rows from JavaScript would be the odd ones. */
  othersHaveCompiler?: boolean;
  /** The name of its OpenCL device, if that has no double precision. */
  doubles?: string;
}

/** The run whose inputs this process last found within its reach. */
class Reached {
  runId?: string;
}

const REFUSED_BY_S3 =
  /: (access is denied|there are no AWS cred|the AWS credentials have expired|there is no AWS region)/;
const REFUSED_BY_SYSTEM = ["EACCES", "EPERM", "EROFS"];

/** Whether a fault lies in who asked, so that another worker may be let in. */
export function isAccessRefused(error: unknown): boolean {
  if (error instanceof InputError) return REFUSED_BY_S3.test(error.message);
  return REFUSED_BY_SYSTEM.includes((error as NodeJS.ErrnoException).code ?? "");
}

function declineOutside(roots: readonly string[], location: string): void {
  if (!isWithin(roots, location)) throw new Declined(`${location} is outside its roots (${roots.join(", ")}).`);
}

/** Throws `Declined` unless this worker would give the run's own rows from all of its files. */
export async function checkSuitability(
  context: StepContext,
  { input, roots = [], lacks = {} }: { input: unknown[]; roots?: readonly string[]; lacks?: Lacks },
): Promise<void> {
  const run = input[0] as RunRef;
  declineOutside(roots, run.out);
  // Scratch files do not go through the store, which would refuse them.
  if (!isRemote(run.out)) declineOutside(roots, context.scratchFolder);
  // Beginning a night, and recording that no worker could fit it, belong to no run.
  if (run.id === undefined) return;
  const workspace = Workspace.ofTask(context, run);
  const reached = context.memory.of(Reached);
  const isKnown = reached.runId === run.id;
  if (!isKnown && !(await context.store.stat(workspace.spec))) {
    const doubt = `it does not find the run's request in ${run.out}. Does it see the same store as the others?`;
    throw (await replacementOf(context.store, run)) ?? new Declined(doubt);
  }
  const spec = await workspace.getSettledPage<RunSpec>(workspace.spec);
  // Checked for each task, as a model's file may be edited during a run.
  const reason = unmetNeed(spec) ?? unmetByDevice(spec, lacks);
  if (reason) throw new Declined(reason);
  if (!isKnown) await reachInputs(context.store, spec, roots);
  reached.runId = run.id;
}

function unmetByDevice(spec: RunSpec, { compiler, othersHaveCompiler, doubles }: Lacks): string | undefined {
  if (compiler && spec.device !== "js" && (spec.needs?.compiler || othersHaveCompiler))
    return `it cannot build native kernels, as ${compiler}`;
  if (doubles && recipesOf(spec).some(({ fit }) => fit.precision !== "single"))
    return `${doubles} has no double precision. To use it, ask for single with --precision single.`;
  return undefined;
}

/** A step would record what this worker cannot reach as unreadable files. */
async function reachInputs(store: Store, { inputs, uploadedPages }: RunSpec, roots: readonly string[]): Promise<void> {
  const tried = new Set<string>();
  for (const { path, baseDir, x } of inputs) {
    // `x` is a column's name unless such a file exists.
    const axis = typeof x === "string" && (isRemote(x) || existsSync(store.resolve(baseDir, x))) ? [x] : [];
    for (const location of [path, ...axis].map((each) => store.resolve(baseDir, each))) {
      if (uploadedPages && !isRemote(location)) continue;
      declineOutside(roots, location);
      // One of a folder stands for its neighbours, of which a command line may name thousands.
      if (tried.has(dirname(location))) continue;
      tried.add(dirname(location));
      if (isRemote(location)) await knock(store, location);
      else declineUnmounted(roots, location);
    }
  }
}

/** Any fault but a refusal is the input's own, and is reported when it is read. */
async function knock(store: Store, location: string): Promise<void> {
  const folder = location.replace(/\/[^/]*[*?[{].*$|\/+$/s, "");
  try {
    if (await store.stat(folder).catch(() => undefined)) return;
    for await (const _ of store.list(folder)) break;
  } catch (error) {
    if (isAccessRefused(error)) throw new Declined(messageOf(error));
    if (!(error instanceof InputError)) throw error;
  }
}

/** A file system that is not mounted shows as a root that is missing or empty. */
function declineUnmounted(roots: readonly string[], location: string): void {
  if (existsSync(location.replace(/[/\\][^/\\]*[*?[{].*$/s, ""))) return;
  const holding = roots.filter((root) => isWithin([root], location));
  if (holding.every((root) => !existsSync(root) || readdirSync(root).length === 0))
    throw new Declined(`it does not see ${location}, as its root ${holding[0]} is missing or empty. Is it mounted?`);
}
