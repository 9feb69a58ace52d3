import { CROWD, LEAST_SCORE } from "./tuning.js";

/** The score of a fit that failed, and the most that any gets. */
export const CERTAIN = 100;

const MOST_REASONS = 3;

/** Rows that are alike and at least this many are a phase of the sample: if they touch, and if they lie anywhere. */
export function crowdSizes(rows: number): { touching: number; scattered: number } {
  const { touching, scattered } = CROWD;
  return {
    touching: Math.max(touching.rows, touching.fraction * rows),
    scattered: Math.max(scattered.rows, scattered.fraction * rows),
  };
}

export function shown(value: number, digits = 4): string {
  return String(Number(value.toPrecision(digits)));
}

/** Both values, with the digits that tell them apart. */
export function contrasted(value: number, usual: number): [string, string] {
  const digits = Math.ceil(Math.log10(Math.max(Math.abs(value), Math.abs(usual)) / Math.abs(value - usual))) + 2;
  return [shown(value, Math.min(12, Math.max(3, digits || 3))), shown(usual, Math.min(12, Math.max(3, digits || 3)))];
}

export interface Verdict {
  row: number;
  score: number;
  reasons: string;
}

export interface Finding {
  subject: string;
  score: number;
  reason: string;
}

/** A row's findings, the strongest first. */
export type RowFindings = [row: number, found: Finding[]];

/** What the tests found. Only rows with something to say take memory. */
export class Findings {
  readonly byRow = new Map<number, Finding[]>();

  /** Of several findings on one `subject`, the strongest speaks. */
  add(row: number, subject: string, score: number, reason: string): void {
    if (!(score >= LEAST_SCORE)) return;
    const found = [...(this.byRow.get(row) ?? []), { subject, score: Math.min(CERTAIN, score), reason }];
    found.sort((a, b) => b.score - a.score);
    const distinct = found.filter((one, i) => found.findIndex((other) => other.subject === one.subject) === i);
    this.byRow.set(row, distinct.slice(0, MOST_REASONS));
  }
}

/** The rows' scores that count towards the threshold. A failed fit is no test's discovery, and must not make the others laxer. */
export function discoveryScores(rows: Iterable<RowFindings>): number[] {
  return Array.from(rows, ([, [{ score }]]) => score).filter((score) => score < CERTAIN);
}

/** The score from which a row is an outlier, by Benjamini and Hochberg's step-up rule (1995) over all of a run's tests. */
export function outlierThreshold(scores: readonly number[], tests: number, rate: number): number {
  const allowed = (discoveries: number): number => (rate * Math.max(1, discoveries)) / Math.max(1, tests);
  const ranked = Float64Array.from(scores).sort().reverse();
  const found = ranked.findLastIndex((score, rank) => twoTails(score) <= allowed(rank + 1)) + 1;
  let threshold = LEAST_SCORE;
  while (twoTails(threshold) > allowed(found)) threshold += 0.001;
  return threshold;
}

export function verdictsOf(rows: Iterable<RowFindings>, threshold: number): Verdict[] {
  return [...rows].flatMap(([row, all]) => {
    const strong = all.filter(({ score }) => score >= threshold);
    return strong.length > 0
      ? { row, score: strong[0].score, reasons: strong.map(({ reason }) => reason).join("; ") }
      : [];
  });
}

/** P(|z| > score), by the first convergent of Laplace's continued fraction: within 2% above 3. */
function twoTails(score: number): number {
  return (Math.sqrt(2 / Math.PI) * Math.exp((-score * score) / 2)) / (score + 1 / score);
}
