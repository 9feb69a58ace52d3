import { type Night, type ScheduleHistory, skippedNights } from "../../shared/protocol/nights.js";

/** The record of a night, or of several, that brought nothing. */
export function emptyNight(outcome: "failed" | "skipped", problem: string, more: Partial<Night> = {}): Night {
  const nothing = { recipe: "", files: 0, spectra: 0, notices: [], drifted: [], parameters: {} };
  return { version: 2, run: "", finished: new Date().toISOString(), outcome, problems: [problem], ...nothing, ...more };
}

/** Records for the nights since the schedule's last record that could not write their own. */
export function nightsBetween(recorded: Night[], history: ScheduleHistory | undefined): Night[] {
  if (!history) return [];
  const { tally, earlier } = history;
  const last = recorded.findLast(
    (night) => night.tally?.schedule === tally.schedule && night.tally.created === tally.created,
  )?.tally;
  // The first release stored no tally, so there only the time tells which nights are on record.
  const since = recorded.at(-1)?.finished ?? "";
  const named = earlier.filter(({ number, started }) => (last ? number > last.number : started > since));
  const isWhole = last !== undefined || since < tally.created;
  const unnamed = isWhole ? tally.number - (last?.number ?? 0) - 1 - named.length : 0;
  const silent = `${unnamed} ${unnamed === 1 ? "night" : "nights"} ended without a record.`;
  return [
    ...(unnamed > 0 ? [emptyNight("failed", silent, { count: unnamed })] : []),
    ...named.map(({ started, error }) => emptyNight("failed", error, { finished: started })),
    ...skippedNights(tally, last).map(({ count, problem }) => emptyNight("skipped", problem, { count })),
  ];
}
