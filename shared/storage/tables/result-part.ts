import { sha256 } from "../../numerics/digest.js";
import type { Columns } from "../../protocol/fit-results.js";
import { batchesFromIpc, columnsOfBatch, columnsToIpc } from "./arrow-columns.js";

/** The fits of one chunk, row for row. */
export interface ResultPart {
  columns: Columns;
  /** What fitted them. */
  device: { backend: string; description: string; precision: string };
}

/** The number is the format version. */
const DEVICE_KEY = "fitmill.part.1.device";
const DIGEST_LENGTH = 64;

export function encodePart({ columns, device }: ResultPart): Uint8Array {
  return encodeColumns(columns, new Map([[DEVICE_KEY, JSON.stringify(device)]]));
}

export function decodePart(bytes: Uint8Array): ResultPart | undefined {
  const decoded = decodeColumns(bytes);
  const device = decoded?.metadata.get(DEVICE_KEY);
  return decoded && device !== undefined ? { columns: decoded.columns, device: JSON.parse(device) } : undefined;
}

/**
 * An Arrow IPC stream, followed by its SHA-256, since a flipped bit in a double is still a double. Parquet would load
 * WebAssembly into the fitting threads, and once its memory has grown V8 checks every typed array more slowly.
 */
export function encodeColumns(columns: Columns, metadata?: Map<string, string>): Uint8Array {
  const pieces = columnsToIpc(columns, metadata);
  return Buffer.concat([...pieces, Buffer.from(sha256(...pieces))]);
}

/** Undefined if the bytes are not exactly as they were written. The columns share their memory. */
export function decodeColumns(bytes: Uint8Array): { columns: Columns; metadata: Map<string, string> } | undefined {
  const stream = bytes.subarray(0, -DIGEST_LENGTH);
  if (new TextDecoder().decode(bytes.subarray(-DIGEST_LENGTH)) !== sha256(stream)) return undefined;
  const [batch] = batchesFromIpc(stream);
  return { columns: columnsOfBatch(batch), metadata: batch.schema.metadata };
}
