// The part of Thrift's compact protocol that a Parquet writer needs (apache/thrift, thrift-compact-protocol.md).

/** A value's bytes, with the protocol's number for its type. */
export interface Thrift {
  type: number;
  bytes: Uint8Array;
}

const TYPES = { i32: 5, i64: 6, binary: 8, list: 9, struct: 12 };
const LONG_LIST = 15;

/** Appends a whole number, not negative, seven bits a byte from the little end. */
export function appendVarint(bytes: number[], value: number): number[] {
  let rest = value;
  for (; rest >= 128; rest = Math.floor(rest / 128)) bytes.push(128 + (rest % 128));
  bytes.push(rest);
  return bytes;
}

// Integers are in zigzag form, which doubles those that are not negative.
export const i32 = (value: number): Thrift => ({ type: TYPES.i32, bytes: Buffer.from(appendVarint([], 2 * value)) });
export const i64 = (value: number): Thrift => ({ ...i32(value), type: TYPES.i64 });

export function text(value: string): Thrift {
  const bytes = Buffer.from(value);
  return { type: TYPES.binary, bytes: Buffer.concat([Buffer.from(appendVarint([], bytes.length)), bytes]) };
}

/** Of at least one item. */
export function list(items: Thrift[]): Thrift {
  const head = [(Math.min(items.length, LONG_LIST) << 4) | items[0].type];
  if (items.length >= LONG_LIST) appendVarint(head, items.length);
  return { type: TYPES.list, bytes: Buffer.concat([Buffer.from(head), ...items.map(({ bytes }) => bytes)]) };
}

/** The keys are the fields' numbers, from 1 to 15. */
export function struct(fields: Record<number, Thrift | undefined>): Thrift {
  const pieces: Uint8Array[] = [];
  let last = 0;
  for (const [number, field] of Object.entries(fields)) {
    if (!field) continue;
    pieces.push(Buffer.of(((Number(number) - last) << 4) | field.type), field.bytes);
    last = Number(number);
  }
  return { type: TYPES.struct, bytes: Buffer.concat([...pieces, Buffer.of(0)]) };
}
