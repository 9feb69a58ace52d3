import { createRequire } from "node:module";
import { READER_VERSION } from "../formats/open.js";
import type { ResultPart } from "../shared/tables/result-part.js";
import { type SourceRecord, spectraOf, wasRead } from "./catalogue.js";
import { ENGINE_VERSION } from "./fitting/fitter.js";
import type { RunSpec } from "./workspace.js";

/** What the workflow measured, over all its rounds. */
export interface RunTally {
  /** Milliseconds since 1970. */
  startedAt: number;
  fitted: number;
  /** Wall time, except `fitter`, which is the time inside the fitter summed over threads. */
  seconds: { plan: number; read: number; fit: number; fitter: number; aggregate: number };
}

/** The content of manifest.json: what is needed to repeat the run, and where its time went. */
export function describeRun(
  spec: RunSpec,
  records: SourceRecord[],
  devices: ResultPart["device"][],
  { startedAt, fitted, seconds }: RunTally,
  spectra: number,
): object {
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
