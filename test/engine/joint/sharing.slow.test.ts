import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { lineValue, npy, rounded } from "../../activities/fixtures.js";
import { array, DEVICES, expectPeer, folderWith, PEERS, SHARED } from "./fixtures.js";

const FILES = { "map.npy": array(PEERS.chi2.y) };
const peak = (x0: number, point: number): number => 40 * 2 ** (-4 * ((point - x0) / 5) ** 2);

test.each(DEVICES)("shared and own parameters are SciPy's for the whole map at once, on %s", async (device) => {
  const { columns, summary } = await folderWith(FILES).fit(SHARED, { device });
  expectPeer(columns, PEERS.chi2.columns);
  expect(new Set(columns.reason)).toEqual(new Set(["within tolerance"]));
  const [[value], [error]] = PEERS.chi2.columns.p_fwhm;
  expect(summary.parameters.p_fwhm.weighted_mean_err).toBeNull();
  expect(summary.shared).toMatchObject({
    status: "converged",
    spectra: 12,
    parameters: { p_fwhm: { value: expect.closeTo(value, 3), error: expect.closeTo(error, 4) } },
  });
});

test("so are they for counts", async () => {
  const folder = folderWith({ "map.npy": array(PEERS.poisson.y) });
  expectPeer((await folder.fit({ ...SHARED, fit: { loss: "poisson" } })).columns, PEERS.poisson.columns);
});

test("chunks, interruption and damage change no digit", async () => {
  const folder = folderWith({ "map.npy": array([...PEERS.chi2.y, new Array(24).fill(0)]) });
  const whole = await folder.fit(SHARED, { out: "whole" });
  expectPeer(whole.columns, PEERS.chi2.columns);
  expect(whole.columns.status[12]).toBe("skipped");

  const stop = new AbortController();
  const options = { chunkSize: 5, threads: 2 };
  const onProgress = ({ pass }) => pass === 3 && stop.abort();
  await expect(folder.fit(SHARED, { ...options, signal: stop.signal, onProgress })).rejects.toThrow();
  const reused = new Map();
  const resumed = await folder.fit(SHARED, { ...options, onProgress: (now) => reused.set(now.pass, now.reused) });
  expect([reused.get(1), reused.get(2), reused.get(4)]).toEqual([13, 13, 0]);
  expect(resumed.columns).toEqual(whole.columns);

  reused.clear();
  const repeated = await folder.fit(SHARED, { ...options, onProgress: (now) => reused.set(now.pass, now.reused) });
  expect([repeated.fitted, reused.has(1)]).toEqual([0, false]);
  for (const part of folder.stored("parts")) writeFileSync(part, "damaged");
  expect((await folder.fit(SHARED, options)).columns).toEqual(whole.columns);
});

test("a file that is taken away no longer counts", async () => {
  const line = (slope: number) => npy(2, 8, (row, point) => lineValue(row, slope, point));
  const folder = folderWith({ "data/1.npy": line(1), "data/2.npy": line(2), "data/3.npy": line(6) });
  const recipe = { data: "data", model: { line: { type: "linear", slope: { value: 0, shared: true } } } };
  expect(rounded((await folder.fit(recipe)).columns.line_slope)).toEqual(new Array(6).fill(3));
  rmSync(join(folder.root, "data/3.npy"));
  expect(rounded((await folder.fit(recipe)).columns.line_slope)).toEqual(new Array(4).fill(1.5));
});

test("spectra that began in a wrong minimum do not pull at the shared value", async () => {
  const map = npy(20, 60, (row, point) => 3 + peak(row % 5 ? 15 : 45, point));
  const model = { ...SHARED.model, p: { ...SHARED.model.p, ampli: 30, x0: 14 } };
  const { columns } = await folderWith({ "map.npy": map }).fit({ ...SHARED, model });
  expect(rounded([columns.p_fwhm[0], columns.bg_c[0], ...columns.p_x0.slice(0, 2)])).toEqual([5, 3, 45, 15]);
});

test("a shared parameter on a bound, or one that the others can stand in for, has no error", async () => {
  const folder = folderWith({ "map.npy": npy(3, 8, (row, point) => lineValue(row, 2, point)) });
  const line = { formula: "a + c + b * x", a: 0, b: { value: 0, max: 1, shared: true }, c: { value: 1, shared: true } };
  const { columns } = await folder.fit({ data: "map.npy", model: { line } });
  expect(columns).toMatchObject({ line_b: [1, 1, 1], line_b_err: [NaN, NaN, NaN], line_c_err: [NaN, NaN, NaN] });
  expect(columns.reason[0]).toMatch(/on a bound: line_b; not determined by the data: line_a, line_c/);
});

test("shared values that have not settled leave no row converged", async () => {
  const p = { type: "gaussian", ampli: { fixed: 40 }, x0: { fixed: 12 }, fwhm: { value: 20, shared: true } };
  const { columns, summary } = await folderWith(FILES).fit({ ...SHARED, model: { p }, fit: { max_iterations: 2 } });
  expect(summary.status.max_iterations).toBe(12);
  expect(columns.reason[0]).toMatch(/shared parameters were not at a minimum/);
  expect(columns.p_fwhm_err[0]).toBeNaN();
});

test("groups of data sets can share a parameter", async () => {
  const lines = (offset: number) => npy(4, 8, (row, point) => lineValue(row + offset, row, point));
  const folder = folderWith({ "a.npy": lines(0), "b.npy": lines(3) });
  const offset = { type: "constant", c: { value: 0, shared: true } };
  const datasets = { a: { data: "a.npy", model: ["line"] }, b: { data: "b.npy" } };
  const { columns } = await folder.fit({ model: { line: { type: "linear" }, offset }, datasets });
  // The difference of two means of 32 points, with 64 − 9 degrees of freedom.
  const error = Math.sqrt(((64 * 0.25 ** 2) / 55) * (2 / 32));
  const found = [columns.offset_c[0], columns.offset_c_err[0], columns.line_slope[3], columns.chi2_b[3]];
  expect(rounded(found)).toEqual(rounded([3, error, 3, 0.5]));
});

test.each([
  [{ fit: { mcmc: true } }, /fit\.mcmc: this cannot go with a shared parameter, and p\.fwhm is one/],
  [{ model: { p: { type: "gaussian", fwhm: { fixed: 4, shared: true } } } }, /p\.fwhm: only a fitted parameter/],
])("what cannot be shared is refused: %#", async (changes, message) => {
  await expect(folderWith(FILES).fit({ ...SHARED, ...changes })).rejects.toThrow(message);
});
