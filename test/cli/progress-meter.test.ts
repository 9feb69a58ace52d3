import { expect, test } from "vitest";
import { ProgressMeter } from "../../cli/progress-meter.js";

test("the rate and the time left leave out what an earlier run did, and earlier stages", () => {
  const meter = new ProgressMeter();
  meter.read({ stage: "read", done: 0, total: 1, reused: 0 }, 0);
  meter.read({ stage: "fit", done: 50_000, total: 150_000, reused: 50_000 }, 100);
  expect(meter.read({ stage: "fit", done: 60_000, total: 150_000, reused: 50_000 }, 110)).toEqual({
    label: "Fitting",
    share: 0.4,
    detail: "60,000/150,000 spectra  1,000/s  1 min 30 s left",
  });
});

test("nothing is promised before there is a rate", () => {
  const meter = new ProgressMeter();
  expect(meter.read({ stage: "plan", done: 0, total: 0, reused: 0 }, 1).share).toBeUndefined();
  expect(meter.read({ stage: "fit", done: 0, total: 5, reused: 0 }, 2).detail).toBe("0/5 spectra");
});
