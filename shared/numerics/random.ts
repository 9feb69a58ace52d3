export interface Random {
  uniform(low: number, high: number): number;
  /** A standard normal deviate. */
  normal(): number;
}

/** Repeatable random numbers: Doty-Humphrey's sfc32, with Marsaglia's polar method for the normal deviates. */
export function seededRandom(seed: number, stream = 0): Random {
  const state = Uint32Array.of(0x9e3779b9, seed, stream, 1);
  let spareNormal: number | undefined;

  function next(): number {
    const result = (state[0] + state[1] + state[3]++) >>> 0;
    state[0] = state[1] ^ (state[1] >>> 9);
    state[1] = state[2] + (state[2] << 3);
    state[2] = ((state[2] << 21) | (state[2] >>> 11)) + result;
    return result / 2 ** 32;
  }

  function normal(): number {
    if (spareNormal !== undefined) {
      const deviate = spareNormal;
      spareNormal = undefined;
      return deviate;
    }
    for (;;) {
      const u = 2 * next() - 1;
      const v = 2 * next() - 1;
      const radiusSquared = u * u + v * v;
      if (radiusSquared >= 1 || radiusSquared === 0) continue;
      const scale = Math.sqrt((-2 * Math.log(radiusSquared)) / radiusSquared);
      spareNormal = v * scale;
      return u * scale;
    }
  }

  // Neighbouring seeds give alike numbers until the state has mixed.
  for (let round = 0; round < 20; round++) next();
  return { uniform: (low, high) => low + (high - low) * next(), normal };
}
