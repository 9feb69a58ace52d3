import { expect, test } from "vitest";
import { CLEAR, detectPeaks, FAINT, UNDETECTED } from "../../analysis/detection.js";

const QUANTITIES = ["a", "b"].flatMap((component) =>
  ["ampli", "x0"].map((name) => ({
    column: `${component}_${name}`,
    component,
    name,
    role: "free" as const,
    isHeight: name === "ampli",
  })),
);

test.each([
  ["is not detected because another peak is strong", { b_ampli_err: 1 }, [UNDETECTED, CLEAR]],
  ["is detected if its centre has one", { b_ampli_err: 1, a_x0_err: 0.1 }, [FAINT, CLEAR]],
  ["is detected if no other peak explains the signal", {}, [FAINT, FAINT]],
])("a height with no error %s", (_, errors, expected) => {
  const row = { a_ampli: 5, b_ampli: 100, signal_to_noise: 200, ...errors };
  const table = {
    rows: 1,
    numbers: (name, into = new Float64Array(1)) => into.fill(row[name] ?? NaN),
    texts: () => [],
  };
  expect([...detectPeaks(table, QUANTITIES, 3).values()].map(([state]) => state)).toEqual(expected);
});
