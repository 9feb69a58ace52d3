import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { grouped, table } from "../cli/layout.js";
import { createFitter } from "../engine/fitter.js";
import type { Columns } from "../shared/protocol/fit-results.js";
import type { FitRecipe } from "../shared/recipe/recipe.js";
import type { SpectrumBatch } from "../shared/spectra.js";
import { generatePeaks5, peaks5Recipe } from "./peaks5.js";
import { buildCeresPeer, installPythonPeers, type Peer, type Timing } from "./peers.js";
import { WORKLOADS } from "./workloads.js";

const SPECTRA_FOR_COVERAGE = 5000;
/** The fitters take turns of about this long, so that all have the same chances of a quiet moment. */
const SECONDS_A_TURN = 1;
const TURNS = 6;
const WARM_UP_ROUNDS = 20;
const SAME_CHI2 = 1e-9;
const TOLERANCES = [1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10, 1e-11, 1e-12];

type TimedFit = (tolerance: number, rounds: number) => Timing;
type Entry = { name: string; tolerance: string; takeTurn(): Timing };

/** A workload on one core: time and chi-square; for peaks5, also how honest the errors are. */
export function againstPeers(scratch: string, name: keyof typeof WORKLOADS): void {
  const { batch, recipe, start } = WORKLOADS[name]();
  const { lmfit, scipy, spectroview } = installPythonPeers();
  const peers = [lmfit, scipy, spectroview, buildCeresPeer(scratch, start.length)].filter((peer) => peer !== undefined);
  const file = join(scratch, "spectra.bin");
  const parts = [Float64Array.from(start), batch.axes.x, batch.y];
  writeFileSync(file, Buffer.concat(parts.map((part) => new Uint8Array(part.buffer))));

  const fitWith =
    (peer: Peer): TimedFit =>
    (tolerance, rounds) =>
      peer.fit(file, start.length, batch.points, tolerance, rounds);
  const minima = fitWith(scipy)(1e-15, 1).chi2;
  const ours = enterFitmill("built-in", recipe, batch);
  const entries = [...peers.map((peer) => enterPeer(peer.name, fitWith(peer), minima)), ours];
  if (name === "peaks5") entries.push(enterFitmill("formula", peaks5Recipe("formula"), batch));
  console.error("Timing");
  const turns = Array.from({ length: TURNS }, () => entries.map((entry) => entry.takeTurn()));
  const best = entries.map((_, i) => fastest(turns.map((turn) => turn[i])));
  const rows = entries.map(({ name, tolerance }, i) => [
    name,
    tolerance,
    ((1e6 * best[i].seconds) / batch.count).toFixed(1),
    (best[i].seconds / best[entries.indexOf(ours)].seconds).toFixed(2),
    worstDifference(best[i].chi2, minima).toExponential(1),
  ]);
  console.log(table([["fitter", "tolerance", "µs a fit", "time / fitmill's", "worst Δchi²/chi²"], ...rows], 1));
  if (name === "peaks5") console.log(`\n${describeCoverage()}`);
}

/** A peer at the loosest tolerance that brings every spectrum to its minimum. */
function enterPeer(name: string, fit: TimedFit, minima: number[]): Entry {
  console.error(`Finding the tolerance of ${name}`);
  for (const tolerance of TOLERANCES) {
    const trial = fit(tolerance, 1);
    if (worstDifference(trial.chi2, minima) <= SAME_CHI2)
      return { name, tolerance: tolerance.toExponential(), takeTurn: () => fit(tolerance, roundsOf(trial)) };
  }
  throw new Error(`${name} does not reach the minima at any tolerance.`);
}

function roundsOf({ seconds }: Timing): number {
  return Math.ceil(SECONDS_A_TURN / seconds);
}

function fastest(timings: Timing[]): Timing {
  return timings.reduce((a, b) => (b.seconds < a.seconds ? b : a));
}

function enterFitmill(form: string, recipe: FitRecipe, batch: SpectrumBatch): Entry {
  const fitter = createFitter(recipe, "auto");
  const timeRound = (): Timing => {
    const began = performance.now();
    const columns = fitter.fit([batch], () => {});
    return { seconds: (performance.now() - began) / 1000, chi2: [...numbers(columns, "chi2")] };
  };
  for (let round = 0; round < WARM_UP_ROUNDS; round++) timeRound();
  const takeTurn = (): Timing => fastest(Array.from({ length: roundsOf(timeRound()) }, timeRound));
  if (fitter.notice) console.error(fitter.notice);
  return { name: `fitmill, ${form} (${fitter.device.backend})`, tolerance: "default", takeTurn };
}

function describeCoverage(): string {
  const { batch, truth } = generatePeaks5(SPECTRA_FOR_COVERAGE);
  const columns = createFitter(peaks5Recipe(), "auto").fit([batch], () => {});
  const shares = Object.entries(truth).map(([name, trueValues]) => {
    const [values, errors] = [numbers(columns, name), numbers(columns, `${name}_err`)];
    return trueValues.filter((value, row) => Math.abs(values[row] - value) <= errors[row]).length / batch.count;
  });
  const mean = shares.reduce((sum, share) => sum + share) / shares.length;
  const [all, least, most] = [mean, Math.min(...shares), Math.max(...shares)].map((share) => (100 * share).toFixed(1));
  return `On ${grouped(batch.count)} spectra, fitmill's one-sigma errors cover the truth ${all}% of the time (${least} to ${most}% by parameter; ideally 68.3%).`;
}

function worstDifference(chi2: number[], minima: number[]): number {
  return Math.max(...minima.map((minimum, row) => Math.abs(chi2[row] / minimum - 1)));
}

function numbers(columns: Columns, name: string): Float64Array {
  return columns.get(name) as Float64Array;
}
