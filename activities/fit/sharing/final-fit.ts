import type { Fitter } from "../../../engine/fitter.js";
import type { FitProgress } from "../../../engine/progress.js";
import { RowFits } from "../../../engine/sharing/row-fits.js";
import { composeModel } from "../../../models/compose.js";
import type { SpectrumBatch } from "../../../shared/spectra.js";
import { loadPart } from "../../../shared/storage/run/stored-part.js";
import type { RunSpec, Workspace } from "../../../shared/storage/run/workspace.js";
import { freeColumns, passPart } from "./passes.js";

/** A chunk's result rows, each at the minimum that the shared values rest on. Undefined if that has been lost. */
export async function finalFit(
  workspace: Workspace,
  { recipe, sharing }: RunSpec,
  fitter: Fitter,
  { chunk, batches }: { chunk: string; batches: readonly SpectrumBatch[] },
  checkpoint: () => void,
): Promise<Pick<FitProgress, "columns" | "hostFits"> | undefined> {
  const earlier = sharing?.outcome && (await loadPart(workspace, passPart(sharing.outcome.pass, chunk)));
  if (!earlier) return undefined;
  const fits = new RowFits(fitter, batches, checkpoint);
  fits.follow(earlier.columns, freeColumns(composeModel(recipe.model)));
  const isFitted = (status: unknown): boolean => status !== "skipped";
  return { columns: fits.columns, hostFits: [...(fits.columns.get("status") ?? [])].filter(isFitted).length };
}
