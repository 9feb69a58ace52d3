/** Below this length a loop is faster than `set`, which calls out of the optimised code. */
const SHORT = 32;

/** Copies all of `from` into `to`, starting at `at`. */
export function copy(from: ArrayLike<number>, to: Float64Array, at = 0): void {
  if (from.length > SHORT) to.set(from, at);
  else for (let i = 0; i < from.length; i++) to[at + i] = from[i];
}

/** Fills `to` from `from`, starting at `at`. */
export function copyOut(from: Float32Array | Float64Array, at: number, to: Float64Array): void {
  if (to.length > 3 * SHORT) to.set(from.subarray(at, at + to.length));
  else for (let i = 0; i < to.length; i++) to[i] = from[at + i];
}
