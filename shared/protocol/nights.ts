// What a schedule records. The fields that are optional are those that the first release did not store.

/** A "warning" is a night that finished, and has problems. */
export type Outcome = "ok" | "warning" | "failed" | "skipped";

/** One night of a schedule. `files`, `spectra` and `parameters` are of the files that were new or changed. */
export interface Night {
  version?: 2;
  run: string;
  finished: string;
  outcome?: Outcome;
  /** Plain sentences, one for each kind of fault. Empty if the outcome is "ok". */
  problems?: string[];
  /** If the entry stands for nights of which only the number is known. */
  count?: number;
  /** Equal for nights that were fitted alike. */
  recipe: string;
  files: number;
  spectra: number;
  /** Of the whole result. */
  rows?: number;
  missing_inputs?: { source: string; message: string }[];
  unreadable?: { source: string; message: string }[];
  dropped?: DroppedRows[];
  /** Within the output: a table of the dropped rows, as they were. */
  dropped_rows_file?: string;
  moved?: { from: string; to: string }[];
  notices: string[];
  drifted: Drift[];
  parameters: Record<string, NightlyValue>;
  tally?: NightTally;
}

export interface DroppedRows {
  source: string;
  rows: number;
  reason: string;
}

export interface NightlyValue {
  count: number;
  median: number;
  mad: number;
  /** The median standard error. */
  error: number | null;
}

export interface Drift {
  parameter: string;
  median: number;
  earlier_median: number;
  shift: number;
  /** Of the shift, as one standard deviation. */
  uncertainty: number;
  message: string;
}

/** Temporal's counts for a schedule as a night ends. Their growth from one record to the next shows what lies between. */
export interface NightTally {
  schedule: string;
  /** When the schedule was made. One that is made again counts from 0 again. */
  created: string;
  /** Of this night among those that were started, from 1. */
  number: number;
  /** Nights that fell due during another. */
  overlapped: number;
  /** Nights that fell due while the server was down, and were not made up. */
  missed: number;
}

export interface ScheduleHistory {
  tally: NightTally;
  /** The nights just before this one that did not finish, from the oldest. */
  earlier: { number: number; started: string; error: string }[];
}

/** What Temporal keeps of a night, in its workflow's memo, for clients that cannot read the output. */
export interface NightBrief extends Required<Pick<Night, "finished" | "outcome" | "problems">>, Pick<Night, "tally"> {
  /** When the latest night ended that brought the result up to date. */
  lastSuccess: string | null;
}

export type RecordedNight = NightBrief & Pick<Night, "files" | "rows" | "notices" | "drifted">;

export interface NightOutcome extends Pick<RecordedNight, "outcome" | "problems" | "files" | "notices" | "drifted"> {
  fitted: number;
  reused: number;
}

/** Less than a day, so that a daily schedule's next night starts on time. */
export const DEFAULT_TIME_LIMIT_SECONDS = 23 * 3600;

export function isSuccess({ outcome = "ok" }: Pick<Night, "outcome">): boolean {
  return outcome === "ok" || outcome === "warning";
}

type Skips = Pick<NightTally, "overlapped" | "missed">;

/** The nights that were skipped since `earlier` was counted, by their cause. */
export function skippedNights(now: Skips, earlier?: Skips): { count: number; problem: string }[] {
  const causes = { overlapped: "an earlier one was still under way", missed: "the Temporal server was down" };
  return (["overlapped", "missed"] as const).flatMap((kind) => {
    const count = now[kind] - (earlier?.[kind] ?? 0);
    const problem = `${count} ${count === 1 ? "night was" : "nights were"} skipped, because ${causes[kind]}.`;
    return count > 0 ? { count, problem } : [];
  });
}
