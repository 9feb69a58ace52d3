import type { Illustrations } from "../../report/content.js";
import type { Diagnosis } from "../../shared/protocol/diagnoses.js";
import type { Summary } from "../../shared/protocol/run.js";
import type { RunRef } from "../../shared/storage/run/workspace.js";
import { removeStripe, type Stripe } from "../../shared/storage/tables/column-spill.js";
import type { ChunkList } from "../read/list-chunks.js";
import type { Gathered } from "./gather-parts.js";
import type { RunFindings, RunTally } from "./manifest.js";
import type { Review } from "./review/review.js";

/** With fewer rows a stripe is not worth a thread. */
const LEAST_ROWS_A_STRIPE = 16_384;
const MOST_STRIPES = 8;

/** The pieces of aggregation. They share scratch files, so they run on the threads of one machine. */
export interface AggregationSteps {
  gatherParts(run: RunRef, list: ChunkList, start: number, end: number): Promise<Gathered>;
  review(run: RunRef, list: ChunkList, stripes: Stripe[]): Promise<Review>;
  summarise(run: RunRef, list: ChunkList, review: Review): Promise<Summary>;
  diagnoseRun(run: RunRef, list: ChunkList, stripes: Stripe[]): Promise<Diagnosis[]>;
  illustrate(run: RunRef, list: ChunkList, stripes: Stripe[]): Promise<Illustrations>;
  writeResults(run: RunRef, list: ChunkList, stripes: Stripe[]): Promise<void>;
  writeDescriptions(run: RunRef, list: ChunkList, findings: RunFindings): Promise<void>;
}

/** Writes the results, the summary, the report and the manifest; or, if any part is lost, nothing. It only waits on `steps`. */
export async function aggregate(
  steps: AggregationSteps,
  threads: number,
  run: RunRef,
  list: ChunkList,
  tally: RunTally,
  leastRowsAStripe = LEAST_ROWS_A_STRIPE,
): Promise<{ lostParts: number }> {
  const started = Date.now();
  const count = Math.min(threads, MOST_STRIPES, Math.ceil(list.spectra / leastRowsAStripe));
  const edge = (stripe: number): number => Math.round((list.spectra * stripe) / count);
  const gathering = Array.from({ length: count }, (_, at) => steps.gatherParts(run, list, edge(at), edge(at + 1)));
  let review: Review | undefined;
  try {
    const gathered = await Promise.all(gathering);
    const lostParts = gathered.reduce((lost, stripe) => lost + stripe.lostParts, 0);
    if (lostParts > 0) return { lostParts };

    review = await steps.review(
      run,
      list,
      gathered.map(({ stripe }) => stripe),
    );
    const [summary, , illustrations, diagnoses] = await Promise.all([
      steps.summarise(run, list, review),
      steps.writeResults(run, list, review.stripes),
      steps.illustrate(run, list, review.stripes),
      steps.diagnoseRun(run, list, review.stripes),
    ]);
    const devices = new Map(gathered.flatMap(({ devices }) => devices).map((used) => [JSON.stringify(used), used]));
    const seconds = { ...tally.seconds, aggregate: tally.seconds.aggregate + (Date.now() - started) / 1000 };
    await steps.writeDescriptions(run, list, {
      summary: { ...summary, diagnoses },
      illustrations,
      devices: [...devices.values()],
      tally: { ...tally, seconds },
    });
    return { lostParts };
  } finally {
    review?.stripes.forEach(removeStripe);
    for (const outcome of await Promise.allSettled(gathering)) {
      if (outcome.status === "fulfilled") removeStripe(outcome.value.stripe);
    }
  }
}
