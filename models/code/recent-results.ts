/**
 * Remembers what `compute` gave for the last `capacity` sets of numbers, each read from `inputs` at `from` onwards.
 * A kernel asks for the same sets in the same order at every point, so the search starts where the last one ended.
 */
export function rememberRecent<Result>(
  compute: (inputs: Float64Array) => Result,
  from: number,
  capacity: number,
): (inputs: Float64Array) => Result {
  const entries: { inputs: Float64Array; result: Result }[] = [];
  let [latest, added] = [0, 0];
  const agree = (a: Float64Array, b: Float64Array): boolean => {
    for (let i = from; i < a.length; i++) if (!Object.is(a[i], b[i])) return false;
    return true;
  };
  return (inputs) => {
    for (let tried = 0; tried < entries.length; tried++, latest = (latest + 1) % entries.length)
      if (agree(entries[latest].inputs, inputs)) return entries[latest].result;
    const entry = { inputs: inputs.slice(), result: compute(inputs) };
    latest = added++ % capacity;
    entries[latest] = entry;
    return entry.result;
  };
}
