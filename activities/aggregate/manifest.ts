import { ENGINE_VERSION } from "../../engine/version.js";
import { READER_VERSION } from "../../formats/open.js";
import { reportContent } from "../../report/build/report-content.js";
import type { Illustrations } from "../../report/content.js";
import { renderReport } from "../../report/html.js";
import type { Summary } from "../../shared/protocol/run.js";
import { type SourceRecord, spectraIn, wasRead } from "../../shared/storage/run/catalogue.js";
import type { RunDescription } from "../../shared/storage/run/run-description.js";
import {
  MANIFEST_FILE,
  REPORT_FILE,
  type RunRef,
  type RunSpec,
  type StepContext,
  SUMMARY_FILE,
  Workspace,
} from "../../shared/storage/run/workspace.js";
import type { ResultPart } from "../../shared/storage/tables/result-part.js";
import { writeFaultOf } from "../../shared/storage/write-faults.js";
import { packageVersion } from "../package-version.js";
import type { ChunkList } from "../read/list-chunks.js";
import { fingerprintsOf } from "./same-run.js";

/** What the workflow measured, over all its rounds. */
export interface RunTally {
  /** Milliseconds since 1970. */
  startedAt: number;
  fitted: number;
  /** How many of those the host's solver finished. */
  hostFits?: number;
  /** Wall time, except `fitter`, which is the time inside the fitter summed over threads. */
  seconds: { plan: number; read: number; fit: number; fitter: number; aggregate: number };
}

export interface RunFindings {
  summary: Summary;
  illustrations: Illustrations;
  devices: ResultPart["device"][];
  tally: RunTally;
}

/** Writes summary.json, report.html and manifest.json. They belong with results that are in place, so it ignores cancelling. */
export async function writeDescriptions(
  { store }: StepContext,
  run: RunRef,
  list: Pick<ChunkList, "sourcePages">,
  findings: RunFindings,
): Promise<void> {
  const workspace = new Workspace(store, run);
  const description = {
    ...describeRun(await workspace.getSpec(), findings),
    work: { id: run.id, round: run.round, source_pages: list.sourcePages },
  };
  const content = reportContent(description, findings.summary, findings.illustrations);
  const { generator, format_version, ...rest } = description;
  const fingerprints = await fingerprintsOf(store, run.out, findings.summary);
  const unwritten = new Map<string, Uint8Array | AsyncIterable<Uint8Array>>([
    [SUMMARY_FILE, Buffer.from(`${JSON.stringify(findings.summary, null, 2)}\n`)],
    [REPORT_FILE, Buffer.from(renderReport({ content, nights: [] }))],
    [MANIFEST_FILE, withInputs({ generator, format_version, fingerprints, ...rest }, workspace, list.sourcePages)],
  ]);
  try {
    for (const [name, bytes] of unwritten) {
      await store.put(`${run.out}/${name}`, bytes);
      unwritten.delete(name);
    }
  } catch (error) {
    // Those of an earlier run would pass for descriptions of the new results.
    if (writeFaultOf(error))
      for (const name of unwritten.keys()) await store.delete(`${run.out}/${name}`).catch(() => {});
    throw error;
  }
}

/** The description as JSON with `inputs` as its last key, one to a line, since there may be very many. */
async function* withInputs(description: object, workspace: Workspace, pages: number): AsyncIterable<Uint8Array> {
  yield Buffer.from(JSON.stringify(description, null, 2).replace(/\n}$/, ',\n  "inputs": ['));
  for (let index = 0; index < pages; index++) {
    const records = await workspace.getPage<SourceRecord[]>(workspace.page("catalogue", "sources", index));
    const lines = records.map((record) => `\n    ${JSON.stringify(describeInput(record))}`);
    yield Buffer.from(`${index > 0 ? "," : ""}${lines.join(",")}`);
  }
  yield Buffer.from("\n  ]\n}\n");
}

/** What is needed to repeat the run, and where its time went. */
function describeRun(spec: RunSpec, { summary, devices, tally }: RunFindings): RunDescription {
  const { startedAt, fitted, seconds } = tally;
  const { spectra } = summary;
  return {
    generator: "fitmill",
    format_version: 1,
    started: new Date(startedAt).toISOString(),
    finished: new Date().toISOString(),
    versions: {
      fitmill: packageVersion(),
      engine: ENGINE_VERSION,
      readers: READER_VERSION,
      node: process.versions.node,
    },
    devices,
    threads: spec.parallelism,
    spectra: { total: spectra, fitted, reused: spectra - fitted },
    stages: {
      plan: { seconds: seconds.plan },
      read: { seconds: seconds.read },
      fit: { seconds: seconds.fit, fitter_seconds: seconds.fitter, host_fits: tally.hostFits ?? null },
      aggregate: { seconds: seconds.aggregate },
    },
    recipe: spec.recipe,
  };
}

function describeInput(record: SourceRecord): object {
  const { name: source, options } = record;
  const location = record.members ? undefined : record.location;
  const members = record.members?.map((member, at) => ({
    source: member.name,
    location: member.location,
    options: member.options,
    sha256: wasRead(record) ? record.reading.members?.[at].sha256 : undefined,
  }));
  if (!wasRead(record)) return { source, location, options, members, error: record.error };
  const { size, sha256, format, xUnit, mapShape, notes, warnings, segments } = record.reading;
  const companions = Object.entries(record.reading.companions).map(([path, file]) => ({ path, sha256: file.sha256 }));
  return {
    source,
    location,
    options,
    members,
    size,
    sha256,
    format,
    spectra: spectraIn(segments),
    x_unit: xUnit,
    map_shape: mapShape,
    companions: companions.length > 0 ? companions : undefined,
    notes: notes.length + warnings.length > 0 ? [...notes, ...warnings] : undefined,
  };
}
