import { expect, test } from "vitest";
import { cronExpressions } from "../../../workers/temporal/cron.js";

// The rule is that of crontab(5): either day matches if neither field starts with a star.
test.each([
  ["0 4 1,15 * 5", ["0 4 * * 5", "0 4 1,15 * *"]],
  ["0 4 1 * MON 2030 # payday", ["0 4 * * MON 2030", "0 4 1 * * 2030"]],
  ["CRON_TZ=UTC 30 0 4 1 * MON *", ["CRON_TZ=UTC 30 0 4 * * MON *", "CRON_TZ=UTC 30 0 4 1 * * *"]],
])("%s runs on either day", (cron, expected) => expect(cronExpressions(cron)).toEqual(expected));

test.each(["0 4 * * 5", "0 4 1 * *", "0 4 */2 * 5", "@daily", "at dusk"])("%s stays as it is", (cron) =>
  expect(cronExpressions(cron)).toEqual([cron]),
);
