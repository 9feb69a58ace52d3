import type { ByteSource } from "../shared/byte-source.js";
import type { SpectrumBatch } from "../shared/spectra.js";

/** What the recipe says about how to read a file: its `data` entry, less the path. */
export interface ReadOptions {
  /** Columns, by header or by number from 1. `x` may also name a file that holds the axis of an array. */
  x?: string | number;
  y?: string | number;
  /** `false` stops a column from being taken as sigma. */
  sigma?: string | number | false;
  /** Opens a file that an option names. */
  openCompanion?: (path: string) => Promise<ByteSource>;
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
