import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { parseCsv, sandbox } from "../../cli/sandbox.js";
import { sasmodelsFolder } from "../../python.js";
import { hasReferenceData, referenceData } from "../../reference-data.js";
import { type CurveCase, curveError } from "../scattering.js";

const CASES: CurveCase[] = hasReferenceData
  ? JSON.parse(readFileSync(referenceData("sas", "curves.json"), "utf8"))
  : [];

describe.skipIf(!hasReferenceData)("with sasmodels on the model path", () => {
  const wanted = /hayter_msa\/(mode1-disperse-beta|mode2)|^mono\/(onion|core_shell_bicelle|stacked_disks)\/random/;
  test.each(CASES.filter(({ id }) => wanted.test(id)))("$id", (each) => {
    vi.stubEnv("FITMILL_MODEL_PATH", sasmodelsFolder());
    expect(curveError({ ...each, quadrature: undefined } as CurveCase, "js")).toBeLessThan(1);
  });
});

test("a changed model file is fitted again", () => {
  const model = (power: number) =>
    `export const parameters = [["a", "", 1]];\nexport const curve = (x: number, { a }) => a * x ** ${power};`;
  const { folder, fitmill } = sandbox({
    "models/law.ts": model(1),
    "r.yaml": "model: {m: {type: law, a: 1}}",
    "d.csv": "x,y\n1,2\n2,8\n3,18\n",
  });
  vi.stubEnv("FITMILL_MODEL_PATH", join(folder, "models"));
  const fitted = () => {
    expect(fitmill("run", "r.yaml", "d.csv", "--out", "out", "--quiet").stderr).toBe("");
    return Number(parseCsv(fitmill("export", "out").stdout)[0].m_a);
  };
  expect(fitted()).toBeCloseTo(72 / 14, 5);
  writeFileSync(join(folder, "models/law.ts"), model(2));
  expect(fitted()).toBeCloseTo(2, 5);
});
