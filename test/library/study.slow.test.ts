import { join } from "node:path";
import { expect, test } from "vitest";
import { study } from "../../dist/index.js";
import { seededRandom } from "../../shared/numerics/random.js";
import { columnsOf, npy, project } from "../activities/fixtures.js";
import { LINE_DATA, LINE_MODEL, sandbox } from "../cli/sandbox.js";

const ONE_OR_TWO = {
  model: { main: { type: "gaussian", x0: 30 }, bg: { type: "constant" } },
  study: { variants: { one: {}, two: { "model.side": { type: "gaussian", ampli: 10, x0: 38, fwhm: 6 } } } },
};
const variantsOf = async (recipe, options) => (await study(recipe, options)).summary.study.variants;

test.each([
  [0, "one"],
  [15, "two"],
])("with a second peak of height %d, the study picks %s", async (height, best) => {
  const { out, write } = project();
  const random = seededRandom(9);
  const bell = (x, centre, width) => 2 ** (-4 * ((x - centre) / width) ** 2);
  const data = write(
    "map.npy",
    npy(60, 100, (_, x) => 5 + 100 * bell(x, 30, 9) + height * bell(x, 38, 6) + random.normal()),
  );
  const variants = await variantsOf(ONE_OR_TWO, { out, data: [data] });
  const winner = variants.find(({ ranking }) => ranking.rank === 1);
  expect(winner).toMatchObject({ name: best, ranking: { delta_bic: 0, spectra: 60 } });
  expect(winner.ranking.share_won).toBeGreaterThan(0.85);
  const table = await columnsOf(out);
  expect(table.variant).toEqual([...Array(60).fill("one"), ...Array(60).fill("two")]);
  const hasNoSide = table.variant.map(
    (name, row) => name === "one" || /not fitted: side/.test(String(table.reason[row])),
  );
  expect(table.side_x0.map(Number.isNaN)).toEqual(hasNoSide);
});

test("criteria follow their formulas, other ranges are not ranked with them, and only new variants are fitted", async () => {
  const { out, write } = project();
  const data = [write("line.csv", LINE_DATA)];
  const recipe = (slopes) => ({
    model: { line: { type: "linear", slope: 1 } },
    study: {
      grid: {
        "prepare.range": [
          [0, 3],
          [0, 2],
        ],
        "model.line.slope.fixed": slopes,
      },
    },
  });
  const variants = await variantsOf(recipe([1.8, 0]), { out, data });
  expect(variants.map(({ group, ranking }) => [group, ranking.rank])).toEqual([
    [1, 1],
    [1, 2],
    [2, 1],
    [2, 2],
  ]);
  // chi2 is 0.8 on 4 points, with the intercept and the noise fitted.
  expect(variants[0].ranking.aic).toBeCloseTo(4 * Math.log(0.2) + 4, 9);
  expect(variants[0].ranking.bic).toBeCloseTo(4 * Math.log(0.2) + 2 * Math.log(4), 9);
  expect((await columnsOf(out))["model.line.slope.fixed"]).toEqual([1.8, 0, 1.8, 0]);
  expect(await study(recipe([1.8, 0, 1]), { out, data })).toMatchObject({ fitted: 2, reused: 4 });
});

test("a simulated line has the textbook spread and coverage, and a wrong model its bias, for any chunking", async () => {
  const { root, out } = project();
  const recipe = {
    model: { line: { type: "linear", intercept: 1, slope: 1 } },
    study: {
      variants: { right: {}, "through zero": { "model.line.intercept.fixed": 0 } },
      simulate: { x: { from: 0, to: 100, points: 101 }, truth: { "line.slope": [2] }, noise: [1, 3], repeats: 3000 },
    },
  };
  const [right, wrong] = await variantsOf(recipe, { out });
  for (const { noise, parameters } of right.simulated) {
    const { spread, mean_error, bias, bias_err, coverage_1, coverage_2 } = parameters.line_slope;
    // Σ(x − 50)² = 85,850. Each limit is over three standard errors of 3,000 repeats.
    expect(Math.abs(spread / (noise / Math.sqrt(85_850)) - 1)).toBeLessThan(0.045);
    expect(Math.abs(mean_error / (noise / Math.sqrt(85_850)) - 1)).toBeLessThan(0.01);
    expect(Math.abs(bias)).toBeLessThan(3.5 * bias_err);
    expect(Math.abs(coverage_1 - 0.68)).toBeLessThan(0.03);
    expect(Math.abs(coverage_2 - 0.952)).toBeLessThan(0.014);
  }
  // Forced through zero, the slope takes up the intercept times Σx/Σx².
  expect(wrong.simulated[0].parameters.line_slope.bias).toBeCloseTo(5050 / 338_350, 3);
  await study(recipe, { out: join(root, "again"), threads: 1, chunkSize: 700 });
  expect(await columnsOf(join(root, "again"))).toEqual(await columnsOf(out));
});

test.each([
  ["grid: {model.line.slpoe: [1]}", /study\.yaml:4:.*"model\.line\.slpoe=1".*Did you mean "slope"/],
  ["grid: {data: [a, b]}", /prepare, model or fit/],
  ["grid: {model.__proto__.a: [1]}", /prepare, model or fit/],
  ["grid: {model.line.slope: {from: 0, to: 1, steps: 1000000000}}", /1000000000 cases/],
  ["simulate: {x: {from: 0, to: 1, points: 5}, noise: 1}", /either simulates or reads/],
])("a study with %s is refused before any work", (line, message) => {
  const { fitmill } = sandbox({ "study.yaml": `${LINE_MODEL}study:\n  ${line}\n`, "line.csv": LINE_DATA });
  expect(fitmill("study", "study.yaml", "line.csv", "--out", "out")).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(message),
  });
});
