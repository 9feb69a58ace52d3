import { columnOf } from "../../../engine/post-fit/post-fit-step.js";
import type { ComposedModel } from "../../../models/compose.js";
import { contentId } from "../../../shared/numerics/digest.js";
import type { Sharing } from "../../../shared/recipe/sharing.js";
import type { Workspace } from "../../../shared/storage/run/workspace.js";
import { partKey } from "../part-key.js";

/** One fit of every spectrum, with the shared parameters at one place. */
export interface Pass {
  /** Of all that decides its fits, so a part that an interrupted run left can be used. */
  key: string;
  /** Without them, each spectrum has its own values, to find a start. */
  values?: Sharing["values"];
  /** The key of the pass that each spectrum goes on from. */
  from?: string;
  /** Whether spectra that fit badly are tried from other starts. */
  searches: boolean;
}

/** In a pass's part: how far the row's cost is below that of the pass it went on from; −∞ if it has none now. */
export const FALL = "pass:fall";

export function newPass(identity: string, pass: Omit<Pass, "key">): Pass {
  return { ...pass, key: contentId(JSON.stringify([identity, pass.values, pass.from, pass.searches])) };
}

export function passPage(workspace: Workspace, list: "state" | "tasks", pass: number, page = 0): string {
  return workspace.page("run", `pass-${pass}-${list}`, page);
}

export function passPart(pass: string, chunk: string): string {
  return partKey(`pass ${pass}`, chunk);
}

export function freeColumns({ parameters, freeCount }: ComposedModel): string[] {
  return parameters.slice(0, freeCount).map(columnOf);
}
