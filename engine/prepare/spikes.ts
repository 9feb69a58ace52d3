import type { NativeScans } from "../../kernels/cpu/scans/native-scans.js";
import { noiseDeviation } from "./noise.js";

/** A spike rises above its neighbours this many times more than they rise above the ground. A peak has flanks. */
const ABRUPT = 6;
/** Where that ground is looked for, in points beyond a neighbour. */
const GROUND = 3;

/** Marks the runs of up to `width` points that stand abruptly above their neighbours by `threshold` times the noise. */
export function markSpikes(
  y: Float64Array,
  threshold: number,
  width: number,
  isSpike: Uint8Array,
  native?: NativeScans,
): void {
  const least = threshold * noiseDeviation(y, native);
  const tops = native?.raisedTops(y, width, least);
  const last = y.length - 1;
  // Beyond an end there is no neighbour, and the one on the other side speaks for both.
  const flank = (neighbour: number, direction: number): number =>
    neighbour < 0 || neighbour > last
      ? NaN
      : Math.abs(y[neighbour] - y[Math.min(last, Math.max(0, neighbour + direction * GROUND))]);
  for (let k = 0; k < (tops ?? y).length; k++) {
    const top = tops ? tops[k] : k;
    if (y[top] - y[Math.max(0, top - width)] <= least && y[top] - y[Math.min(last, top + width)] <= least) continue;
    // This test comes second, as noise makes its branch a matter of chance.
    if (y[top] < y[Math.max(0, top - 1)] || y[top] < y[Math.min(last, top + 1)]) continue;
    let [left, right] = [top - 1, top + 1];
    let found: [number, number] | undefined;
    // The run grows towards its higher neighbour. The widest run whose lowest point still stands out is the spike.
    for (let lowest = y[top]; right - left - 1 <= width && (left >= 0 || right <= last); ) {
      const growsLeft = right > last || (left >= 0 && y[left] > y[right]);
      const shoulder = y[growsLeft ? left : right];
      const flanks = Math.max(flank(left, -1) || 0, flank(right, 1) || 0);
      const isAbrupt = y[top] - shoulder > Math.max(least, ABRUPT * flanks);
      if (isAbrupt && (!found || lowest - shoulder > least / 2)) found = [left + 1, right];
      lowest = shoulder;
      if (growsLeft) left--;
      else right++;
    }
    if (found) isSpike.fill(1, ...found);
  }
}
