/**
 * When both the day of the month and the day of the week are restricted, cron runs on the days that match either, and
 * Temporal on those that match both. Temporal runs once at a time that several expressions match, so the two are given
 * apart. As in cron, a field that starts with `*` does not count as restricted.
 */
export function cronExpressions(cron: string): string[] {
  const words = cron.split("#")[0].trim().split(/\s+/);
  const zones = /^(CRON_)?TZ=/.test(words[0]) ? 1 : 0;
  // Temporal also takes a year at the end, and with it seconds at the start.
  const fields = words.length - zones;
  const dayOfMonth = zones + (fields === 7 ? 3 : 2);
  const days = [dayOfMonth, dayOfMonth + 2];
  if (fields < 5 || days.some((at) => /^[*?]/.test(words[at]))) return [cron];
  return days.map((at) => words.with(at, "*").join(" "));
}
