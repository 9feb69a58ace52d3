import { describe, expect, test } from "vitest";
import { detectPeaks } from "../../../analysis/detection.js";
import { discoveryScores, Findings, outlierThreshold, verdictsOf } from "../../../analysis/outliers/findings.js";
import { judge } from "../../../analysis/outliers/judge.js";
import type { Quantity } from "../../../shared/protocol/fit-results.js";
import { outlierSchema } from "../../../shared/recipe/outlier-schema.js";
import { field, noisyField, squareMap, tableOf } from "../tables.js";

const SIDE = 20;
const QUANTITIES: Quantity[] = [
  { column: "p_ampli", component: "p", name: "ampli", role: "free", isHeight: true },
  { column: "p_x0", component: "p", name: "x0", role: "free" },
  { column: "p_area", component: "p", name: "area", role: "derived" },
];

/** The results of a map on which every fit is good. Its noise is cut off at 3 standard deviations. */
function goodFits() {
  const constant = (value: number) => field(SIDE, () => value);
  const around = (centre: number, sd: number, seed: number) =>
    noisyField(SIDE, seed).map((z) => centre + sd * Math.max(-3, Math.min(3, z)));
  return {
    status: new Array<string>(SIDE * SIDE).fill("converged"),
    reason: new Array<string>(SIDE * SIDE).fill("why"),
    p_ampli: around(100, 1, 1),
    p_ampli_err: constant(1),
    p_x0: around(520, 0.1, 2),
    p_x0_err: constant(0.1),
    p_area: around(500, 1, 3),
    p_area_err: constant(1),
    points: constant(200),
    cost: around(200, 10, 4),
    signal_to_noise: constant(100),
    residual_spike: around(3, 0.2, 5),
    residual_bump: around(3, 0.2, 6),
    residual_x: field(SIDE, (x, y) => 400 + ((37 * (SIDE * y + x)) % 200)),
    residual_spike_2: around(2.5, 0.2, 7),
    residual_x_2: constant(450),
  };
}

/** The reasons, by row. The low rate keeps chance out of the expected rows. */
function outliersOf(columns: ReturnType<typeof goodFits>, options: object = {}): Record<number, string> {
  const settings = outlierSchema.parse({ false_discovery_rate: 0.001, ...options });
  const table = tableOf(columns);
  const detections = detectPeaks(table, QUANTITIES, settings.detection);
  const findings = new Findings();
  const peers = { table, quantities: QUANTITIES, detections, neighbourhood: squareMap(SIDE) };
  const tests = judge(peers, settings, findings.add.bind(findings), () => {});
  const threshold = outlierThreshold(discoveryScores(findings.byRow), tests, settings.false_discovery_rate);
  const verdicts = verdictsOf(findings.byRow, threshold);
  return Object.fromEntries(verdicts.map(({ row, reasons }) => [row, reasons]));
}

test("good fits have no outliers", () => {
  expect(outliersOf(goodFits())).toEqual({});
});

describe("the test of the fit", () => {
  test("names failed and skipped spectra, but not those beyond a wafer's edge", () => {
    const fits = goodFits();
    fits.status.fill("skipped", 0, 2 * SIDE);
    [fits.status[150], fits.status[250]] = ["failed", "skipped"];
    expect(outliersOf(fits)).toEqual({ 150: "the fit did not converge (why)", 250: "not fitted (why)" });
  });

  test("passes over a failed fit on a bare substrate", () => {
    const fits = goodFits();
    fits.p_ampli.fill(1, 0, 5 * SIDE);
    fits.status[50] = "failed";
    expect(outliersOf(fits, { tests: ["fit"] })).toEqual({});
  });

  test("tells a spike from a bump, and from a high cost", () => {
    const fits = goodFits();
    [fits.residual_spike[50], fits.residual_x[50]] = [20, 432];
    [fits.residual_bump[150], fits.residual_x[150]] = [12, 567];
    fits.cost[250] = 600;
    expect(outliersOf(fits)).toEqual({
      50: "a spike of 20 times the noise is left at 432",
      150: "a bump of 12 times the noise is left at 567",
      250: expect.stringMatching(/^the misfit is far beyond its neighbours' \(3 a point/),
    });
  });

  test("allows for the largest residual that noise leaves among so many points", () => {
    const fits = goodFits();
    fits.residual_spike[50] = fits.residual_spike[150] = 6.2;
    // √(6.2² − 2·ln n) is 5.3 for 200 points, and 3.9 for 100,000.
    fits.points[150] *= 500;
    fits.cost[150] *= 500;
    expect(Object.keys(outliersOf(fits))).toEqual(["50"]);
  });

  test("passes over a bump that many spectra have in one place", () => {
    const fits = goodFits();
    for (let row = 0; row < 400; row += 33) [fits.residual_bump[row], fits.residual_x[row]] = [12, 567];
    expect(outliersOf(fits)).toEqual({});
  });

  test("finds a spike behind a larger one that all spectra have", () => {
    const fits = goodFits();
    fits.residual_spike = fits.residual_spike.map((size) => 20 * size);
    fits.residual_x.fill(500);
    fits.residual_spike_2[50] = 15;
    expect(outliersOf(fits)).toEqual({ 50: "a spike of 15 times the noise is left at 450" });
  });
});

test("outliers.tests chooses the tests, and each finds its own kind of fault", () => {
  const fits = goodFits();
  fits.p_x0[50] = 522;
  const reasons = (name: string) => outliersOf(fits, { tests: [name] });
  expect(reasons("population")).toEqual({ 50: expect.stringMatching(/^p_x0 is 522, far from the median of 520/) });
  expect(reasons("neighbours")).toEqual({ 50: expect.stringMatching(/^p_x0 is 522, unlike its neighbours' 5/) });
  expect(reasons("fit")).toEqual({});
});

test("values that are usual alone but break a correlation are an unusual combination, unless poorly measured", () => {
  const fits = goodFits();
  fits.p_x0 = fits.p_x0.map((x0, row) => x0 + fits.p_ampli[row] - 100);
  [fits.p_ampli[50], fits.p_x0[50]] = [101, 519];
  expect(outliersOf(fits)).toEqual({ 50: expect.stringMatching(/^an unusual combination/) });
  fits.p_x0_err[50] = 1;
  expect(outliersOf(fits)).toEqual({});
});

test("outliers.parameters chooses the columns, which are otherwise the free parameters", () => {
  const fits = goodFits();
  [fits.p_x0[50], fits.p_area[150]] = [522, 520];
  expect(Object.keys(outliersOf(fits))).toEqual(["50"]);
  expect(outliersOf(fits, { parameters: ["p_area"] })).toEqual({ 150: expect.stringMatching(/^p_area is 520/) });
});

test("a peak's position is tested only where its height is over 6 standard errors", () => {
  const fits = goodFits();
  fits.p_x0[50] = fits.p_x0[150] = 522;
  fits.p_ampli_err[50] = fits.p_ampli[50] / 5.9;
  fits.p_ampli_err[150] = fits.p_ampli[150] / 6.1;
  expect(Object.keys(outliersOf(fits))).toEqual(["150"]);
});
