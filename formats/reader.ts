import type { ReadSettings } from "../shared/protocol/run.js";
import type { SpectrumBatch } from "../shared/spectra.js";
import type { ByteSource } from "../shared/storage/byte-source.js";

export interface ReadOptions extends ReadSettings {
  /** Reads every curve of an NXcanSAS file, even if it names a default. `scattering` does so too. */
  everyCurve?: boolean;
  /** Opens a file that a setting names. */
  openCompanion?: (path: string) => Promise<ByteSource>;
  /** Opens a file that this one names, relative to its own folder. It stays open as long as this one does. */
  openBeside?: (path: string) => Promise<ByteSource>;
}

/** An opened file. Faults in it are thrown as `ReadError`, on opening or while reading. */
export interface Dataset {
  format: string;
  xUnit: string | null;
  /** [nx, ny] when the file states it. */
  mapShape?: [number, number];
  /** Plain sentences on the choices made while reading, such as which column is sigma. */
  notes: string[];
  /** Like notes, but on guesses and omissions that bear on a fit, so a run shows them too. */
  warnings?: string[];
  /** Every spectrum in file order, in batches of bounded size. */
  batches(): AsyncIterable<SpectrumBatch>;
  /** Present when any run of spectra can be read without reading the rest. */
  seekable?: {
    spectra: number;
    points: number;
    read(first: number, count: number): Promise<SpectrumBatch>;
  };
}

export interface Reader {
  /** Judges by the file's first bytes, never by its name. */
  recognises(head: Uint8Array): boolean;
  open(source: ByteSource, options: ReadOptions): Promise<Dataset>;
}
