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

/** What the tests found, over all groups. Only rows with something to say take memory. */
export class Findings {
  private tests = 0;
  private readonly byRow = new Map<number, { subject: string; score: number; reason: string }[]>();

  countTests(count: number): void {
    this.tests += count;
  }

  /** Of several findings on one `subject`, the strongest speaks. */
  add(row: number, subject: string, score: number, reason: string): void {
    if (!(score >= LEAST_SCORE)) return;
    const found = [...(this.byRow.get(row) ?? []), { subject, score: Math.min(CERTAIN, score), reason }];
    found.sort((a, b) => b.score - a.score);
    const distinct = found.filter((one, i) => found.findIndex((other) => other.subject === one.subject) === i);
    this.byRow.set(row, distinct.slice(0, MOST_REASONS));
  }

  /** The outliers by Benjamini and Hochberg's step-up rule (1995), strongest first, and the score that it asked for. */
  decide(rate: number): { threshold: number; verdicts: Verdict[] } {
    const ranked = [...this.byRow].sort(([rowA, a], [rowB, b]) => b[0].score - a[0].score || rowA - rowB);
    // A failed fit is no test's discovery, and must not make the others laxer.
    const scores = ranked.map(([, [{ score }]]) => score).filter((score) => score < CERTAIN);
    const tests = Math.max(1, this.tests);
    const found = scores.findLastIndex((score, rank) => twoTails(score) <= (rate * (rank + 1)) / tests) + 1;
    let threshold = LEAST_SCORE;
    while (twoTails(threshold) > (rate * Math.max(1, found)) / tests) threshold += 0.001;
    const verdicts = ranked.flatMap(([row, all]) => {
      const strong = all.filter(({ score }) => score >= threshold);
      return strong.length > 0
        ? { row, score: strong[0].score, reasons: strong.map(({ reason }) => reason).join("; ") }
        : [];
    });
    return { threshold: Number(threshold.toFixed(3)), verdicts };
  }
}

/** P(|z| > score), by the first convergent of Laplace's continued fraction: within 2% above 3. */
function twoTails(score: number): number {
  return (Math.sqrt(2 / Math.PI) * Math.exp((-score * score) / 2)) / (score + 1 / score);
}
