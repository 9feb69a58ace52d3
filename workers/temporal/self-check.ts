// What a worker tries before it says that it is ready.
import { existsSync } from "node:fs";
import { hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "@temporalio/worker";
import { InputError, messageOf, StoreUnavailable } from "../../shared/errors.js";
import { recipeSchema } from "../../shared/recipe/recipe.js";
import { createStore } from "../../shared/storage/stores/any-store.js";
import { isRemote } from "../../shared/storage/stores/store.js";
import { isAccessRefused } from "../suitability.js";

const PROBE = { model: { line: { type: "linear" } } };
const RETRY_MS = 3000;

/** Why this machine cannot build a native kernel, if it cannot. */
export async function compilerFault(): Promise<string | undefined> {
  const [{ selectKernel }, { composeModel }] = await Promise.all([
    import("../../kernels/select.js"),
    import("../../models/compose.js"),
  ]);
  try {
    selectKernel(composeModel(recipeSchema.parse(PROBE).model), "cpu").kernel.dispose();
    return undefined;
  } catch (error) {
    return messageOf(error).replace(/^.*?, but /, "");
  }
}

/** Waits for a store that does not answer, and throws if the credentials are no good. Lesser faults are logged. */
export async function checkRoots(roots: string[], logger: Logger, signal: AbortSignal): Promise<void> {
  for (const root of roots) {
    if (isRemote(root)) await checkPrefix(root, logger, signal);
    else if (!existsSync(root)) logger.warn("A root does not exist yet", { root });
  }
}

async function checkPrefix(root: string, logger: Logger, signal: AbortSignal): Promise<void> {
  while (!signal.aborted) {
    try {
      for await (const _ of createStore({ patience: "brief" }).list(root)) break;
      return;
    } catch (error) {
      const cause = messageOf(error);
      // AccessDenied is for credentials that are valid, and whose policy may yet open prefixes below the root.
      if (isAccessRefused(error) && !cause.includes("(AccessDenied)"))
        throw new InputError(`Worker ${process.pid}@${hostname()} cannot use its root ${cause}`);
      if (!(error instanceof StoreUnavailable)) return logger.warn("A root cannot be listed", { root, cause });
      logger.warn("Waiting for the store", { cause });
      await sleep(RETRY_MS, undefined, { signal }).catch(() => {});
    }
  }
}
