/** Random access to one file, wherever it lives. */
export interface ByteSource {
  /** The name that users know it by, for messages. */
  readonly name: string;
  readonly size: number;
  /** Up to `length` bytes, fewer only at the end of the file, in memory of their own that starts at offset 0. */
  read(offset: number, length: number): Promise<Uint8Array>;
  /** Present if it can be read without waiting. Returns how many bytes were. */
  readAt?(into: Uint8Array, offset: number): number;
  close(): Promise<void>;
}

export function memorySource(name: string, bytes: Uint8Array): ByteSource {
  return {
    name,
    size: bytes.length,
    read: async (offset, length) => new Uint8Array(bytes.subarray(offset, offset + length)),
    readAt(into, offset) {
      const piece = bytes.subarray(offset, offset + into.length);
      into.set(piece);
      return piece.length;
    },
    close: async () => {},
  };
}
