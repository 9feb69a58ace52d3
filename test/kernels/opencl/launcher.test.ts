import { afterEach, expect, test, vi } from "vitest";
import { Launcher } from "../../../kernels/opencl/launcher.js";

afterEach(() => vi.restoreAllMocks());

/** A device that runs `atOnce` groups side by side, on a clock of its own. */
function simulated(atOnce) {
  const device = { secondsAGroup: 0, now: 0, launches: [] };
  let first = 0;
  const call = (name, ...input) => {
    if (name === "clSetKernelArg") first = input[3][0];
    if (name !== "clEnqueueNDRangeKernel") return;
    const groups = Number(input[4][0] / input[5][0]);
    const seconds = 1e-5 + Math.ceil(groups / atOnce) * device.secondsAGroup;
    device.launches.push({ first, groups, seconds });
    device.now += seconds;
  };
  const session = {
    driver: { call, number: () => 64n },
    device: {},
    traffic: { launches: 0 },
    longWaits: 0,
    launchSeconds: 0.05,
    kernel: () => 1,
    finish() {},
  };
  vi.spyOn(performance, "now").mockImplementation(() => 1000 * device.now);
  const launcher = new Launcher(session, 1, "test");
  const run = (groups, secondsAGroup, pace = {}) => {
    Object.assign(device, { secondsAGroup, launches: [] });
    launcher.run([], [], { groups, size: 64 }, { queue: 1, isFull: true, ...pace });
    return device.launches;
  };
  return { run, session };
}

const longest = (launches) => Math.max(...launches.map(({ seconds }) => seconds));

test.each([
  [1e-4, 1e6, 0.06],
  [0.02, 2e4, 0.11],
  [0.4, 2e4, 1.3],
])(
  "at %f s a group, every one of %i groups runs once, in launches under %f s that fill the device",
  (each, groups, limit) => {
    const launches = simulated(100).run(groups, each);
    const ends = launches.map(({ first, groups }) => first + groups);
    expect([...launches.map(({ first }) => first), groups]).toEqual([0, ...ends]);
    expect(longest(launches)).toBeLessThan(limit);
    expect(launches.reduce((sum, { seconds }) => sum + seconds, 0)).toBeLessThan((1.5 * each * groups) / 100);
  },
);

test("work that has proved short goes in one launch", () => {
  const { run } = simulated(100);
  run(5000, 1e-4);
  expect(run(5000, 1e-4)).toHaveLength(1);
});

test("launches whose groups had nothing to do prove nothing", () => {
  const { run } = simulated(100);
  run(5000, 0.01);
  run(1e5, 0, { isFull: false });
  expect(longest(run(1e5, 0.01))).toBeLessThan(0.11);
});

test("after a long wait, work is timed again", () => {
  const { run, session } = simulated(100);
  run(5000, 1e-4);
  session.longWaits++;
  expect(longest(run(5e4, 0.01))).toBeLessThan(1);
});

test("long work can be cancelled between its launches", () => {
  let calls = 0;
  const checkpoint = () => {
    if (++calls === 9) throw new Error("cancelled");
  };
  expect(() => simulated(100).run(1e6, 0.01, { checkpoint })).toThrow("cancelled");
  expect(performance.now()).toBeLessThan(500);
});
