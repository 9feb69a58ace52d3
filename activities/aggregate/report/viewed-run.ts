import { tmpdir } from "node:os";
import { notableRows } from "../../../analysis/notable-rows.js";
import { reportContent } from "../../../report/build/report-content.js";
import { renderReport } from "../../../report/html.js";
import type { ViewedRun } from "../../../report/server.js";
import { InputError } from "../../../shared/errors.js";
import { median, sampleOf } from "../../../shared/numerics/robust.js";
import { ColumnSpill, removeStripe, StripeWriter } from "../../../shared/storage/tables/column-spill.js";
import { explainWriteFault } from "../../../shared/storage/write-faults.js";
import { VARIABLE_PREFIX } from "../../fit/part-key.js";
import { loadNights } from "../../nightly/night-log.js";
import type { FinishedRun } from "../finished-run.js";
import { RangeTable } from "../review/peer-groups.js";
import { listGroups, showNotableRows, valuesAPanel } from "./illustrate.js";
import { Illustrator } from "./illustrator.js";

const VALUES_A_PANEL = 2e6;

function inScratchFolder<Result>(write: () => Result): Result {
  try {
    return write();
  } catch (error) {
    throw explainWriteFault(error, tmpdir(), "Viewing needs a scratch file; set TMPDIR to another folder.");
  }
}

/** Copies a run's results to a scratch file, so that a click costs the store one chunk and no more. */
export async function openForViewing(run: FinishedRun): Promise<ViewedRun & { close(): void }> {
  const { store, out, manifest } = run;
  const summary = await run.summary();
  // In a run that was stored without regions, a column of that name is one of the data's own.
  const skipped = summary.regions ? ["source"] : ["source", "region"];
  const { workspace, spec, sources } = await run.work();
  const variables = new Set(sources.flatMap(({ reading }) => reading.variables));
  const writer = inScratchFolder(() => new StripeWriter(tmpdir(), 0, summary.spectra));
  try {
    let row = 0;
    for await (const columns of run.results()) {
      inScratchFolder(() => {
        for (const [name, values] of columns) if (!skipped.includes(name)) writer.write(name, row, values);
        for (const name of variables)
          writer.write(VARIABLE_PREFIX + name, row, columns.get(`data_${name}`) ?? columns.get(name) ?? []);
      });
      row += columns.get("index")?.length ?? 0;
    }
    if (row !== summary.spectra) throw new InputError(`${out} is being written. View it when that run has finished.`);
    const spill = new ColumnSpill([writer.stripe]);
    const illustrator = await Illustrator.open(workspace, manifest.work.source_pages, spill);
    const all = new RangeTable(spill, [{ first: 0, count: row }]);
    const notable = notableRows(all, 0, median(sampleOf(all.numbers("chi2_reduced"))));
    const { groups } = illustrator;
    const content = reportContent(manifest, summary, {
      groups: await listGroups(spec, groups, async (group) => illustrator.panel(group, valuesAPanel(groups.length))),
      ...(await showNotableRows(illustrator, notable, () => {})),
    });
    return {
      page: renderReport({ content, nights: await loadNights(store, out) }, true),
      panel: async (group, window) =>
        illustrator.groups[group] && illustrator.panel(illustrator.groups[group], VALUES_A_PANEL, window),
      fit: async (wanted) =>
        Number.isInteger(wanted) && wanted >= 0 && wanted < row ? illustrator.fit(wanted) : undefined,
      close: () => removeStripe(writer.stripe),
    };
  } catch (error) {
    removeStripe(writer.stripe);
    throw error;
  } finally {
    writer.close();
  }
}
