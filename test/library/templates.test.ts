import { join } from "node:path";
import { expect, it } from "vitest";
import { simulate } from "../../library/simulate.js";
import { sandbox } from "../cli/sandbox.js";

const curve = (x: number) => Math.exp(-(x ** 2) / 2);
const KNOTS = Array.from({ length: 241 }, (_, i) => 6 - i / 20);
const AT = [-1.013, 0.4, 0.777, 2.5];

function simulated(file: string, content: string) {
  const { folder } = sandbox({
    "recipes/r.yaml": `model:\n  t: {type: template, file: ${file}, scale: 3, shift: 0.4}\n`,
    "recipes/curve.csv": content,
    "at.csv": `x\n${AT.join("\n")}\n`,
  });
  return simulate(join(folder, "recipes/r.yaml"), { at: join(folder, "at.csv"), device: "js" });
}

it("a template is read from beside the recipe, though its x descends and a value is missing", async () => {
  const rows = KNOTS.map((x, i) => `${x},${i === 3 ? "NaN" : curve(x)}\n`);
  const { y } = await simulated("curve.csv", `x,y\n${rows.join("")}`);
  // A cubic spline is within 5/384 · h⁴ · max|f⁗| of its curve, which here is 2.4e-7 before the scale.
  expect([...y]).toEqual(AT.map((x) => expect.closeTo(3 * curve(x - 0.4), 5)));
});

it.each([
  ["absent.csv", /r\.yaml:2:\d+: model\.t\.file: .*absent\.csv.*no such file/],
  ["curve.csv", /r\.yaml:2:\d+: model\.t\.file: .*holds several spectra/],
])("a template in %s is refused at its line", async (file, message) => {
  await expect(simulated(file, "x,A,B\n1,2,3\n2,3,5\n3,1,2\n")).rejects.toThrow(message);
});
