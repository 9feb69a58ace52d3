import { MAD_TO_SD, median } from "../shared/numerics/robust.js";
import type { Drift, NightlyValue } from "../shared/protocol/nights.js";

/** The chance that a quiet night reports any drift at all is about this. */
const FALSE_ALARM = 0.01;
/** A shift smaller than this fraction of a night's own standard deviation is not worth a word, however many spectra prove it. */
const LEAST_SHIFT = 0.5;
const MEDIAN_PENALTY = Math.sqrt(Math.PI / 2);

/** With few spectra their own scatter says little, and the fits' errors stand in for it. */
function scaleOf({ mad, error }: NightlyValue): number {
  return Math.max(MAD_TO_SD * mad, error ?? 0);
}

function errorOfMedian(night: NightlyValue): number {
  return (MEDIAN_PENALTY * scaleOf(night)) / Math.sqrt(night.count);
}

/** The parameters whose median tonight is further from the earlier nights' than sampling and their scatter explain. */
export function findDrift(tonight: Record<string, NightlyValue>, earlier: Record<string, NightlyValue>[]): Drift[] {
  // The tail bound P(|z| > t) < exp(−t²/2), shared among the parameters.
  const threshold = Math.sqrt(2 * Math.log(Object.keys(tonight).length / FALSE_ALARM));
  return Object.entries(tonight).flatMap(([parameter, night]): Drift[] => {
    const past = earlier.filter((values) => Object.hasOwn(values, parameter)).map((values) => values[parameter]);
    const nights = past.length;
    if (nights === 0) return [];
    const usual = median(past.map((each) => each.median));
    // The scatter of a few nights is itself uncertain, so it is widened.
    const scatter = MAD_TO_SD * median(past.map((each) => Math.abs(each.median - usual))) * (1 + 3 / nights);
    const scale = median(past.map(scaleOf));
    const own = Math.max(errorOfMedian(night), (MEDIAN_PENALTY * scale) / Math.sqrt(night.count));
    const uncertainty = Math.hypot(own, median(past.map(errorOfMedian)) / Math.sqrt(nights), scatter);
    const shift = night.median - usual;
    const isRounding = Math.abs(shift) <= 1e-9 * Math.abs(usual);
    if (isRounding || !(Math.abs(shift) > Math.max(threshold * uncertainty, LEAST_SHIFT * scale))) return [];
    const show = (value: number): number => Number(value.toPrecision(6));
    const message = `${parameter} drifted by ${Number(shift.toPrecision(3))}: its median is ${show(night.median)} tonight, and was ${show(usual)} over ${nights} earlier night${nights === 1 ? "" : "s"}.`;
    return [{ parameter, median: night.median, earlier_median: usual, shift, uncertainty, message }];
  });
}
