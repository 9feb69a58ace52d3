import { median, sampleOf } from "../../shared/numerics/robust.js";
import { CLEAR_STRUCTURE } from "../../shared/protocol/fit-results.js";
import type { ResultTable } from "../detection.js";
import type { Neighbourhood } from "../neighbourhood.js";
import { CERTAIN, contrasted, crowdSizes, shown } from "./findings.js";
import { farFromPopulation } from "./population.js";
import { FIT_TEST, LEAST_PEERS, LEAST_SCORE, SPIKE_TO_BUMP } from "./tuning.js";
import type { NeighbourTest } from "./unlike-neighbours.js";

export type Report = (row: number, subject: string, score: number, reason: string) => void;

/** Fits that did not converge, unless there was nothing to fit there or nearby. */
export function reportFailures(
  table: ResultTable,
  isBlank: Uint8Array,
  neighbourhood: Neighbourhood,
  report: Report,
): void {
  const status = table.texts("status");
  if (status.every((name) => name === "converged")) return;
  const reason = table.texts("reason");
  const [bump, signal] = [table.numbers("residual_bump"), table.numbers("signal_to_noise")];
  const isMasked = status.filter((name) => name === "skipped").length >= crowdSizes(table.rows).scattered;
  const isBare = (row: number): boolean =>
    isBlank[row] === 1 &&
    (status[row] === "converged" ||
      (bump[row] < CLEAR_STRUCTURE && signal[row] < FIT_TEST.bareSignal * CLEAR_STRUCTURE));
  status.forEach((name, row) => {
    if (name === "converged") return;
    const neighbours = neighbourhood.of(row);
    const isAmong = (isAlike: (other: number) => boolean): boolean =>
      neighbours.filter(isAlike).length >= FIT_TEST.excusingNeighbours;
    // Beyond a wafer's edge every pixel is empty.
    if (name === "skipped" && isMasked && neighbourhood.isMap && isAmong((other) => status[other] === "skipped"))
      return;
    if (name !== "skipped" && bump[row] < CLEAR_STRUCTURE && isAmong(isBare)) return;
    report(
      row,
      "status",
      CERTAIN,
      `${name === "skipped" ? "not fitted" : "the fit did not converge"} (${reason[row]})`,
    );
  });
}

/** Spikes and bumps in the residual that noise does not explain and the peers do not share. Returns the tests made a row. */
export function reportMisfits(
  table: ResultTable,
  isFitted: Uint8Array,
  neighbourTest: NeighbourTest,
  report: Report,
): number {
  const { neighbourhood } = neighbourTest;
  const logs = (values: Float64Array): Float64Array => {
    const result = new Float64Array(values.length);
    for (let row = 0; row < values.length; row++)
      result[row] = isFitted[row] && values[row] > 0 ? Math.log(values[row]) : NaN;
    return result;
  };
  const [spike, bump, place, points] = ["residual_spike", "residual_bump", "residual_x", "points"].map((name) =>
    table.numbers(name),
  );
  const places = sampleOf(place);
  const span = places.reduce((a, b) => Math.max(a, b), -Infinity) - places.reduce((a, b) => Math.min(a, b), Infinity);
  const samePlace = FIT_TEST.samePlace * span;
  const isSpike = (row: number): boolean => spike[row] > SPIKE_TO_BUMP.possible * bump[row];
  const areAlike = (row: number, other: number): boolean =>
    !isSpike(row) || Math.abs(place[row] - place[other]) <= samePlace;

  for (const [sizes, kind] of [
    [spike, "a spike"],
    [bump, "a bump"],
  ] as const) {
    const values = logs(sizes);
    // The largest of n normal deviates is as rare as one of √(size² − 2·ln n).
    const beyondNoise = (row: number): number => Math.sqrt(sizes[row] ** 2 - 2 * Math.log(points[row]));
    const found =
      table.rows < LEAST_PEERS
        ? [...values.keys()]
            .filter((row) => spike[row] > Math.max(FIT_TEST.grossSpike, SPIKE_TO_BUMP.certain * bump[row]))
            .map((row) => ({ row, score: Infinity, usual: -Infinity }))
        : [
            ...farFromPopulation(values, neighbourhood, { areAlike }),
            ...neighbourTest.find(values, undefined, (row) => beyondNoise(row) >= LEAST_SCORE),
          ];
    const high = found.filter(
      ({ row, usual }) => values[row] > usual && sizes[row] > CLEAR_STRUCTURE - FIT_TEST.structureMargin,
    );
    for (const { row, score } of withoutSharedMisfits(high, table.rows, place, samePlace)) {
      const size = Math.max(spike[row], bump[row]);
      const name = spike[row] > SPIKE_TO_BUMP.named * bump[row] ? "a spike" : size === sizes[row] ? kind : "a bump";
      report(
        row,
        "residual",
        Math.min(score, beyondNoise(row)),
        `${name} of ${shown(size, 2)} times the noise is left at ${shown(place[row], 5)}`,
      );
    }
  }

  // A line that the model lacks in most spectra would hide every smaller spike.
  const usualPlace = median(places);
  const [next, nextPlace] = [table.numbers("residual_spike_2"), table.numbers("residual_x_2")];
  const hidden = logs(next);
  let hiding = 0;
  for (let row = 0; row < hidden.length; row++) {
    if (!(Math.abs(place[row] - usualPlace) <= samePlace)) hidden[row] = NaN;
    else if (!Number.isNaN(hidden[row])) hiding++;
  }
  if (hiding > table.rows / 2) {
    const areAlike = (row: number, other: number): boolean => Math.abs(nextPlace[row] - nextPlace[other]) <= samePlace;
    const found = [...farFromPopulation(hidden, neighbourhood, { areAlike }), ...neighbourTest.find(hidden)];
    for (const { row, score, usual } of found) {
      if (hidden[row] < usual || next[row] < CLEAR_STRUCTURE) continue;
      report(
        row,
        "residual",
        score,
        `a spike of ${shown(next[row], 2)} times the noise is left at ${shown(nextPlace[row], 5)}`,
      );
    }
  }

  // Not chi-square, which under another loss is ruled by the brightest points.
  const reduced = table.numbers("cost");
  for (let row = 0; row < reduced.length; row++) reduced[row] /= points[row];
  for (const { row, score, usual } of neighbourTest.find(logs(reduced))) {
    if (reduced[row] < FIT_TEST.leastCostRatio * Math.exp(usual)) continue;
    const [own, theirs] = contrasted(reduced[row], Math.exp(usual));
    report(row, "chi2", score, `the misfit is far beyond its neighbours' (${own} a point, against ${theirs})`);
  }
  return 3;
}

/** A misfit that many spectra have in one place is a line that the model lacks, in a phase of the sample. */
function withoutSharedMisfits<Found extends { row: number }>(
  found: Found[],
  rows: number,
  place: Float64Array,
  reach: number,
): Found[] {
  const binOf = (row: number): number => Math.round(place[row] / (reach || 1));
  const counts = new Map<number, number>();
  for (const row of new Set(found.map((one) => one.row))) counts.set(binOf(row), (counts.get(binOf(row)) ?? 0) + 1);
  const near = (row: number): number => [-1, 0, 1].reduce((sum, step) => sum + (counts.get(binOf(row) + step) ?? 0), 0);
  return found.filter(({ row }) => near(row) < crowdSizes(rows).scattered);
}
