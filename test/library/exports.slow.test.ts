import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
// Threads run JavaScript, so runs are made by the built library.
import { exportCsv, exportNexus, run } from "../../dist/index.js";
import { LINE_DATA, LINE_MODEL, PROJECT, parseCsv, sandbox } from "../cli/sandbox.js";
import { python } from "../python.js";

const near = (values: number[]) => values.map((value) => expect.closeTo(value, 4));
const cellsOf = (text: string, separator = ",") =>
  text
    .trimEnd()
    .split("\n")
    .map((line) => line.split(separator));

async function exported(out: string, options: object = {}): Promise<string> {
  let text = "";
  for await (const piece of exportCsv(out, options)) text += piece;
  return text;
}

/**
 * A LabSpec map at X = 0, 1, 2 and Y = 100, 110, each X off by up to `jitter`. A pixel is the line X + Y + 2x, plus a
 * wobble that is orthogonal to 1 and x. So chi2 is 8 · 0.25², and the slope's variance is chi2 / 6 / Σ(x − 3.5)².
 */
function mapText(jitter = 0): string {
  const x = [0, 1, 2, 3, 4, 5, 6, 7];
  const pixel = (Y: number, X: number) => [
    Y,
    X + jitter * Math.sin(Y),
    ...x.map((at) => X + Y + 2 * at + [0.25, -0.25, -0.25, 0.25][at % 4]),
  ];
  const rows = [["", "", ...x], ...[100, 110].flatMap((Y) => [0, 1, 2].map((X) => pixel(Y, X)))];
  return rows.map((row) => `${row.join("\t")}\n`).join("");
}
const SLOPE_ERROR = Math.sqrt(0.5 / 6 / 42);
const INTERCEPTS = [
  [100, 101, 102],
  [110, 111, 112],
];

async function fitted(files: Record<string, string>) {
  const { folder, fitmill } = sandbox({ "r.yaml": `data: data\n${LINE_MODEL}`, ...files });
  const out = join(folder, "out");
  await run(join(folder, "r.yaml"), { out, device: "js", threads: 1 });
  return { folder, fitmill, out };
}

it("a grid has X across and Y down, and fitspy's layout names each pixel", async () => {
  const { fitmill, out } = await fitted({
    "data/a.csv": LINE_DATA,
    "data/jitter.txt": mapText(5e-6),
    "data/m.txt": mapText(),
  });
  const flags = ["--format", "grid", "--column", "line_intercept", "--source", "data/jitter.txt"];
  expect(cellsOf(fitmill("export", "out", ...flags).stdout).map((row) => row.map(Number))).toEqual(
    [
      [0, 0, 1, 2],
      [100, ...INTERCEPTS[0]],
      [110, ...INTERCEPTS[1]],
    ].map(near),
  );
  for (const [options, message] of [
    [{ column: "chi2" }, /3 sources. Pick one/],
    [{ column: "chi2", source: "data/n.txt" }, /no source "data\/n.txt"/],
    [{ column: "status", source: "data/m.txt" }, /a column of numbers/],
    [{ column: "chi2", source: "data/a.csv" }, /no map positions/],
  ] as const)
    await expect(exported(out, { format: "grid", ...options })).rejects.toThrow(message);

  const [header, single, ...pixels] = cellsOf(await exported(out, { format: "fitspy" }), ";");
  expect(header).toEqual(["name", "success", "x", "y", "line_intercept", "line_slope"]);
  const parsed = (row: string[]) => [...row.slice(0, 4), ...row.slice(4).map(Number)];
  expect(parsed(single)).toEqual(["a.csv", "True", "", "", ...near([1.3, 1.8])]);
  expect(parsed(pixels[11])).toEqual(["m.txt  X=2.0 Y=110.0", "True", "2", "110", ...near([112, 2])]);
});

it("h5py reads the table, the maps and the recipe from a NeXus file", async () => {
  const { folder, out } = await fitted({ "data/m.txt": mapText(5e-6) });
  writeFileSync(join(folder, "results.nxs"), await exportNexus(out));
  // It follows the attributes, as a NeXus viewer does.
  const script = `
import h5py, json, sys
file = h5py.File(sys.argv[1])
entry = file[file.attrs["default"]]
maps = entry[entry.attrs["default"]]
print(json.dumps(dict(
    classes=[group.attrs["NX_class"] for group in (entry, maps, entry["results"])],
    signal=maps[maps.attrs["signal"]][()].tolist(),
    axes=[maps[name][()].tolist() for name in maps.attrs["axes"]],
    errors=maps["line_slope_errors"][()].tolist(),
    table=entry["results/line_intercept"][()].tolist(),
    status=entry["results/status"].asstr()[()].tolist(),
    recipe=json.loads(entry["process/recipe/data"][()]),
)))`;
  expect(JSON.parse(python("-c", script, join(folder, "results.nxs")))).toMatchObject({
    classes: ["NXentry", "NXdata", "NXdata"],
    signal: INTERCEPTS.map(near),
    axes: [near([100, 110]), near([0, 1, 2])],
    errors: INTERCEPTS.map((row) => near(row.map(() => SLOPE_ERROR))),
    table: near(INTERCEPTS.flat()),
    status: new Array(6).fill("converged"),
    recipe: { model: { line: { type: "linear" } } },
  });
});

it("a LabSpec map that was stored transposed is put right by the next run, and fitspy's layout stays", async () => {
  const { folder } = sandbox();
  cpSync(join(PROJECT, "test/stored"), folder, { recursive: true });
  const out = join(folder, "engine-3");
  // The file's second spectrum is led by 0 and 1.
  const positions = async () => {
    const { map_x, map_y } = parseCsv(await exported(out))[1];
    return [map_x, map_y, cellsOf(await exported(out, { format: "fitspy" }), ";")[2][0]];
  };
  expect(await positions()).toEqual(["0", "1", "map.txt  X=1.0 Y=0.0"]);
  await run(join(folder, "line.yaml"), { out, device: "js", threads: 1 });
  expect(await positions()).toEqual(["1", "0", "map.txt  X=1.0 Y=0.0"]);
});
