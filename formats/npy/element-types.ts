import type { Samples } from "../../shared/spectra.js";

export interface ElementType {
  bytes: number;
  /** Single precision wherever it holds every value of the type exactly. */
  Samples: Float32ArrayConstructor | Float64ArrayConstructor;
  /** May reuse or overwrite `bytes`. Little-endian floats come back as a view of them. */
  decode(bytes: Uint8Array): Samples;
}

type Decoder = (buffer: ArrayBufferLike, offset: number, count: number) => Samples;

const DECODERS: Record<string, Decoder> = {
  f2: (...span) => Float32Array.from(new Uint16Array(...span), halfToNumber),
  f4: (...span) => new Float32Array(...span),
  f8: (...span) => new Float64Array(...span),
  b1: (...span) => new Float32Array(new Uint8Array(...span)),
  i1: (...span) => new Float32Array(new Int8Array(...span)),
  u1: (...span) => new Float32Array(new Uint8Array(...span)),
  i2: (...span) => new Float32Array(new Int16Array(...span)),
  u2: (...span) => new Float32Array(new Uint16Array(...span)),
  i4: (...span) => new Float64Array(new Int32Array(...span)),
  u4: (...span) => new Float64Array(new Uint32Array(...span)),
  i8: (buffer, offset, count) => joinWords(new Int32Array(buffer, offset, 2 * count)),
  u8: (buffer, offset, count) => joinWords(new Uint32Array(buffer, offset, 2 * count)),
};

/** The type that NumPy describes as, say, "<f4", if it is one of real numbers. */
export function elementType(description: string): ElementType | undefined {
  const [, order, code] = /^([<>|=]?)([a-z]\d)$/.exec(description) ?? [];
  const decoder = DECODERS[code];
  if (!decoder) return undefined;
  const size = Number(code[1]);
  return {
    bytes: size,
    Samples: size <= 2 || code === "f4" ? Float32Array : Float64Array,
    decode(bytes) {
      if (order === ">") swapByteOrder(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length), size);
      return decoder(bytes.buffer, bytes.byteOffset, bytes.length / size);
    },
  };
}

function swapByteOrder(bytes: Buffer, size: number): void {
  if (size === 2) bytes.swap16();
  if (size === 4) bytes.swap32();
  if (size === 8) bytes.swap64();
}

/** 64-bit integers from their halves, which spares a BigInt for each. */
function joinWords(words: Int32Array | Uint32Array): Float64Array {
  const values = new Float64Array(words.length / 2);
  for (let i = 0; i < values.length; i++) values[i] = words[2 * i + 1] * 2 ** 32 + (words[2 * i] >>> 0);
  return values;
}

/** IEEE 754 binary16: a sign, 5 bits of exponent and 10 of fraction. */
function halfToNumber(bits: number): number {
  const sign = bits & 0x8000 ? -1 : 1;
  const exponent = (bits >> 10) & 0x1f;
  const fraction = bits & 0x3ff;
  if (exponent === 0x1f) return fraction === 0 ? sign * Infinity : NaN;
  return exponent === 0 ? sign * fraction * 2 ** -24 : sign * (1024 + fraction) * 2 ** (exponent - 25);
}
