// Runs that earlier versions stored. They are never regenerated: a new format adds a folder. The reports are cut to
// their first lines, since the rest is a plotting library. Row r of the map is r + 2x, with a wobble that no line fits.
import { cpSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { describe, expect, onTestFinished, test } from "vitest";
import { view } from "../../dist/index.js";
import { parseCsv, sandbox } from "../cli/sandbox.js";

const STORED = fileURLToPath(new URL(".", import.meta.url));
const intercepts = (csv: string) => parseCsv(csv).map((row) => Math.round(1e6 * Number(row.bg_intercept)) / 1e6 + 0);
const ROWS = [0, 1, 2, 3, 4, 5, 6, 7, 8];

describe.each(readdirSync(STORED).filter((name) => name.startsWith("engine-")))("the run stored by %s", (name) => {
  function copied() {
    const scratch = sandbox();
    cpSync(STORED, scratch.folder, { recursive: true });
    return scratch;
  }

  test("exports its table and its curves, and can be viewed", async () => {
    const { folder, fitmill } = copied();
    expect(intercepts(fitmill("export", name).stdout)).toEqual(ROWS);
    const curves = parseCsv(fitmill("export", name, "--format", "curves").stdout);
    expect([curves.length, Number(curves[107].model)]).toEqual([108, expect.closeTo(30, 6)]);
    const viewer = await view(join(folder, name));
    onTestFinished(viewer.close);
    const picture = await (await fetch(`${viewer.url}spectrum?row=4`)).json();
    expect(picture).toMatchObject({ source: "map.txt", index: 4, curves: { kind: "linear" } });
  });

  test("can be run into again", () => {
    const { fitmill } = copied();
    expect(fitmill("run", "line.yaml", "--out", name, "--quiet")).toMatchObject({ status: 0, stderr: "" });
    expect(intercepts(fitmill("export", name).stdout)).toEqual(ROWS);
  });
});
