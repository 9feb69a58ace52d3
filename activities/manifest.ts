import { createRequire } from "node:module";
import { READER_VERSION } from "../formats/open.js";
import type { Summary } from "../shared/run.js";
import type { ResultPart } from "../shared/tables/result-part.js";
import { loadRecords, type SourceRecord, spectraOf, wasRead } from "./catalogue.js";
import { ENGINE_VERSION } from "./fitting/fitter.js";
import type { ChunkList } from "./list-chunks.js";
import { MANIFEST_FILE, type RunRef, type RunSpec, type StepContext, SUMMARY_FILE, Workspace } from "./workspace.js";

/** What the workflow measured, over all its rounds. */
export interface RunTally {
  /** Milliseconds since 1970. */
  startedAt: number;
  fitted: number;
  /** Wall time, except `fitter`, which is the time inside the fitter summed over threads. */
  seconds: { plan: number; read: number; fit: number; fitter: number; aggregate: number };
}

export interface RunFindings {
  summary: Summary;
  devices: ResultPart["device"][];
  tally: RunTally;
}

/** Writes summary.json and, last of all the outputs, manifest.json. */
export async function writeDescriptions(
  { store }: StepContext,
  run: RunRef,
  list: ChunkList,
  findings: RunFindings,
): Promise<void> {
  const workspace = new Workspace(store, run);
  const manifest = describeRun(await workspace.getSpec(), await loadRecords(workspace, list.sourcePages), findings);
  for (const [name, content] of Object.entries({ [SUMMARY_FILE]: findings.summary, [MANIFEST_FILE]: manifest })) {
    await store.put(`${run.out}/${name}`, Buffer.from(`${JSON.stringify(content, null, 2)}\n`));
  }
}

/** What is needed to repeat the run, and where its time went. */
function describeRun(spec: RunSpec, records: SourceRecord[], { summary, devices, tally }: RunFindings): object {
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
      fit: { seconds: seconds.fit, fitter_seconds: seconds.fitter },
      aggregate: { seconds: seconds.aggregate },
    },
    recipe: spec.recipe,
    inputs: records.map(describeInput),
  };
}

function describeInput(record: SourceRecord): object {
  const identity = { source: record.name, location: record.location, ...record.options };
  if (!wasRead(record)) return { ...identity, error: record.error };
  const { size, sha256, format, xUnit, mapShape, notes } = record.reading;
  const companions = Object.entries(record.reading.companions).map(([path, file]) => ({ path, sha256: file.sha256 }));
  return {
    ...identity,
    size,
    sha256,
    format,
    spectra: spectraOf(record),
    x_unit: xUnit,
    map_shape: mapShape,
    companions: companions.length > 0 ? companions : undefined,
    notes: notes.length > 0 ? notes : undefined,
  };
}

/** Steps run only from the build, in dist/activities. */
function packageVersion(): string {
  return createRequire(import.meta.url)("../../package.json").version;
}
