export function npyFile(
  description: string,
  shape: number[],
  data: Uint8Array,
  { fortran = false, version = 1 } = {},
): Buffer {
  const order = fortran ? "True" : "False";
  const dictionary = `{'descr': '${description}', 'fortran_order': ${order}, 'shape': (${shape.join(", ")},), }`;
  const lead = Buffer.alloc(version === 1 ? 10 : 12);
  lead.write("\x93NUMPY", "latin1");
  lead[6] = version;
  lead.writeUInt16LE(128 - lead.length, 8);
  return Buffer.concat([lead, Buffer.from(`${dictionary.padEnd(127 - lead.length)}\n`), data]);
}

export function bytesOf(values: ArrayBufferView): Buffer {
  return Buffer.from(values.buffer, values.byteOffset, values.byteLength);
}

export interface Measurement {
  x: number[];
  spectra: number[][];
  planned?: number;
  /** By WiRE's code: 3 is the stage's x, 4 its y, 5 its z and 11 the time. */
  origins?: Record<number, Float64Array | BigInt64Array>;
  shape?: [number, number];
}

export function wdfFile({ x, spectra, planned = spectra.length, origins = {}, shape }: Measurement): Buffer {
  const words = (...values: number[]) => bytesOf(Uint32Array.from(values));
  const block = (name: string, ...parts: Buffer[]) => {
    const content = Buffer.concat(parts);
    return Buffer.concat([Buffer.from(name), words(0, 16 + content.length, 0), content]);
  };
  const lists = Object.entries(origins).map(([code, values]) =>
    Buffer.concat([words(Number(code) + 2 ** 31, 5), Buffer.alloc(16), bytesOf(values)], 24 + 8 * planned),
  );
  const counts = words(x.length, planned, 0, spectra.length, 0, 1, 1, x.length, lists.length);
  return Buffer.concat([
    block("WDF1", Buffer.concat([Buffer.alloc(44), counts], 496)),
    block("DATA", Buffer.concat([bytesOf(Float32Array.from(spectra.flat()))], 4 * planned * x.length)),
    block("XLST", words(1, 1), bytesOf(Float32Array.from(x))),
    block("ORGN", words(lists.length), ...lists),
    ...(shape ? [block("WMAP", Buffer.alloc(32), words(...shape, 1, 0))] : []),
  ]);
}

/** A Galactic SPC map of floats, whose evenly spaced `x` is stored by its ends. Spectra are 0.5 apart, and planes 10. */
export function spcFile({ x, spectra, planes }: { x: number[]; spectra: number[][]; planes: number }): Buffer {
  const header = Buffer.alloc(512);
  // Several spectra, the current version, and the exponent that means floats.
  header.set([0x04, 0x4b, 0, 0x80]);
  header.writeUInt32LE(x.length, 4);
  header.writeDoubleLE(x[0], 8);
  header.writeDoubleLE(x[x.length - 1], 16);
  header.writeUInt32LE(spectra.length, 24);
  header.writeFloatLE(0.5, 312);
  header.writeUInt32LE(planes, 316);
  header.writeFloatLE(10, 320);
  return Buffer.concat([header, ...spectra.flatMap((y) => [Buffer.alloc(32), bytesOf(Float32Array.from(y))])]);
}
