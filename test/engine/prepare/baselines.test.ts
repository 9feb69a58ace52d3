import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { baselineOf } from "../../../engine/prepare/baselines/baseline.js";
import { expandPrepare, prepareSchema } from "../../../shared/recipe/prepare-schema.js";

// Written by write-peer-baselines.py, with every tenth point of each baseline.
const { x, y, cases } = JSON.parse(readFileSync(new URL("peer-baselines.json", import.meta.url), "utf8"));

it.each(cases.map(({ settings, baseline }) => [settings, baseline]))(
  "%j agrees with its peer",
  (settings, expected) => {
    const { baseline: checked } = expandPrepare(prepareSchema.parse({ baseline: settings }));
    const found = baselineOf(Float64Array.from(x), Float64Array.from(y), checked);
    const errors = expected.map((value, i) => Math.abs(found[10 * i] / value - 1));
    expect(Math.max(...errors)).toBeLessThan(1e-6);
  },
);
