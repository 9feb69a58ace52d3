import { describe, expect, it } from "vitest";
import { readCoordinates } from "../../formats/coordinates.js";
import { inspectDataset } from "../../formats/inspect.js";
import { openDataset } from "../../formats/open.js";
import { openColumnLayout } from "../../formats/text/column-layout.js";
import { findTable } from "../../formats/text/table.js";
import { memorySource } from "../../shared/storage/byte-source.js";
import { contentOf, openBytes, readAll } from "./read-all.js";

const x = Array.from({ length: 60 }, (_, i) => 500 + i / 2);
const peak = (height: number, phase: number) =>
  x.map((at, i) => Math.round(height * (0.2 + Math.exp(-(((at - 515) / 3) ** 2))) + 9 * Math.sin(i * i + phase)));
const [a, b, weak] = [peak(1000, 0), peak(800, 1), peak(300, 2)];
const sigma = a.map((counts) => Math.round(10 * Math.sqrt(counts)) / 10);
const table = (header: string, ...columns: number[][]) =>
  `${header}\n${columns[0].map((_, i) => columns.map((column) => column[i]).join(",")).join("\n")}\n`;
const sourceOf = (text: string) => memorySource("data", Buffer.from(text));

describe("a column for each spectrum", () => {
  it.each([
    ["a headed sigma", table("x,y,sigma", x, a, b), {}, [a], [b]],
    ["a sigma headed in a comment", table("# 2theta I err", x, a, b), {}, [a], [b]],
    ["a bare sigma", table("", x, a, sigma), {}, [a], [sigma]],
    ["a bare sigma below a remark", table("# three plain words", x, a, sigma), {}, [a], [sigma]],
    ["a bare second spectrum", table("", x, a, b), {}, [a, b], []],
    ["a signed third column", table("", x, a, sigma.with(3, -1)), {}, [a, sigma.with(3, -1)], []],
    ["a weak spectrum of a named series", table("x,run 1,run 2", x, a, sigma), {}, [a, sigma], []],
    ["a sigma for each spectrum", table("x,A,A_err,B,B_err", x, a, sigma, b, weak), {}, [a, b], [sigma, weak]],
    ["weights", table("x,y,weight", x, a, sigma), {}, [a], []],
    ["a row number first", table(",x,y", [...x.keys()], x, a), {}, [a], []],
    ["y before x", table("y,x", a, x), {}, [a], []],
    ["sigma turned off", table("", x, a, sigma), { sigma: false as const }, [a], []],
    ["columns picked by number", table("", b, sigma, a, x), { x: 4, y: 3, sigma: 2 }, [a], [sigma]],
    ["columns picked by header", table("P,T (K),R", b, x, a), { x: "T", y: "R" }, [a], []],
  ])("reads %s", async (_, text, options, y, sigmas) => {
    const content = await readAll(text, options);
    expect([content.axes, content.y, content.sigma]).toEqual([{ x }, y, sigmas]);
  });

  it.each([
    ["q,I,dI,dq", ["q", "dq"]],
    ["qx,qz,intensity,sigma", ["qx", "qz"]],
    ["x1,x2,y,sigma", ["x1", "x2"]],
    ["Wavelength (nm),A,B,C", ["x"]],
  ])("names the axes of %s", async (header, names) => {
    expect(Object.keys((await readAll(table(header, x, a, b, weak))).axes)).toEqual(names);
  });

  it("keeps a descending x in file order", async () => {
    expect((await readAll(table("", x.toReversed(), a))).axes.x).toEqual(x.toReversed());
  });

  it("says what it chose and what it left out", async () => {
    const { notes, warnings, xUnit } = await openBytes(table("Shift (1/cm),y,err", x.with(5, NaN), a, sigma));
    expect(xUnit).toBe("1/cm");
    expect(notes.join(" ")).toMatch(/sigma is column 3 \("err"\)/);
    expect(warnings.join(" ")).toMatch(/Rows with no x are left out: 1 of 60/);
  });

  it.each([
    ["a third column that could be either", table("", x, a, weak), {}, /column 3 could be sigma or another/],
    ["bare q, I, dI, dq", table("", x, a, sigma, sigma), {}, /column 3 could be sigma/],
    ["pairs of x and y", table("", x, a, x, b), {}, /x of another spectrum/],
    ["headed pairs of x and y", table("x1,y1,x2,y2", x, a, x, b), {}, /could both be coordinates/],
    ["stacked spectra", table("", [...x, ...x], [...a, ...b]), {}, /one below another/],
    ["rows of spectra with no x", [a, b, weak, a, b].join("\n"), {}, /rows of spectra a line of x/],
    [
      "x along the top with a filled corner",
      [
        [0, ...x],
        [1, ...a],
        [2, ...b],
      ].join("\n"),
      {},
      /whether this line holds x/,
    ],
    ["an unknown header", table("x,counts", x, a), { y: "count5" }, /Did you mean "counts"/],
    ["a column beyond the last", table("", x, a), { y: 3 }, /has 2 columns/],
  ])("refuses %s", async (_, text, options, message) => {
    await expect(readAll(text, options)).rejects.toThrow(message);
  });

  it("reads spectra one below another when every row has a position", async () => {
    const positions = [...x.map(() => 0), ...x.map(() => 1)];
    expect(await readAll(table("", positions, [...x, ...x], [...a, ...b]))).toMatchObject({
      axes: { x },
      y: [a, b],
      variables: { position: [0, 1] },
    });
  });

  it("does not take an even sigma for a position, and the flank of a line for x", async () => {
    const [even, flank] = [x.map(() => 1.5), x.map((at) => 1000 / (1 + (at - 515) ** 2))];
    const one = await readAll(table("sigma,counts,shift", even, flank, x));
    expect(one).toMatchObject({ axes: { x }, y: [flank], sigma: [even] });
    expect(await readAll(table("x,y,energy", even, x, a))).toMatchObject({ axes: { x }, y: [a] });
  });

  it("reads a table that is too large for one pass", async () => {
    const spectra = Array.from({ length: 11 }, (_, i) => peak(1000, i));
    const dataset = await openColumnLayout(await findTable(sourceOf(table("", x, ...spectra))), {}, 200);
    expect(await contentOf(dataset)).toMatchObject({ axes: { x }, y: spectra });
  });
});

describe("a row for each spectrum", () => {
  const rows = (...cells: (string | number)[][]) => cells.map((row) => `${row.join("\t")}\n`).join("");

  it("reads a series", async () => {
    const content = await readAll(rows(["", ...x], [0, ...a], [2.5, ...b]));
    expect(content).toMatchObject({ format: "labspec-series-txt", y: [a, b], variables: { time: [0, 2.5] } });
  });

  it.each([
    ["no header", "", { map_y: [100], map_x: [4] }],
    ["X fastest", "#AxisType[2]=X\n#AxisType[3]=Y\n", { map_y: [100], map_x: [4] }],
    ["Y fastest", "#AxisType[2]=YA\n#AxisType[3]=XA\n", { map_x: [100], map_y: [4] }],
    ["a depth section", "#AxisType[2]=X\n#AxisType[3]=Z\n", { map_z: [100], map_x: [4] }],
  ])("gives a LabSpec map's first column to the slower axis, with %s", async (_, header, variables) => {
    expect((await readAll(header + rows(["", "", ...x], [100, 4, ...a]))).variables).toEqual(variables);
  });

  it("refuses a LabSpec map whose two axes have one name", async () => {
    const text = `#AxisType[2]=X\n#AxisType[3]=X\n${rows(["", "", ...x], [100, 4, ...a])}`;
    await expect(readAll(text)).rejects.toThrow(/above line 3: .* do not tell the two coordinates apart/);
  });

  it.each([
    ["#X\t\t#Y\t\t#Wave\t\t#Intensity\n", { map_x: [100], map_y: [4] }, 0],
    ["#Y\t#X\t#Wave\t#Intensity\n", { map_y: [100], map_x: [4] }, 0],
    ["", { map_x: [100], map_y: [4] }, 1],
  ])("takes a stacked map's coordinates from the header %j, or warns", async (header, variables, warnings) => {
    const dataset = await openBytes(header + rows(...x.map((at, i) => [100, 4, at, a[i]])));
    expect(dataset.warnings).toHaveLength(warnings);
    expect((await contentOf(dataset)).variables).toEqual(variables);
  });

  it("reads a list of sites", async () => {
    const content = await readAll(`Wafer 3\n${rows(["X", "Y", ...x, ""], [1, 2, ...a, ""])}`.replaceAll("\t", ";"));
    expect(content).toMatchObject({ format: "wafer-sites-csv", y: [a], variables: { map_x: [1], map_y: [2] } });
  });

  it.each([
    ["shuffled", "11 00 21 10 01 20", [2, 3]],
    ["with a hole", "11 00 21 10 01", null],
    ["with a site twice", "00 00 10 11", null],
  ])("finds the shape of a grid %s", async (_, sites, shape) => {
    const text = rows(["", "", ...x], ...sites.split(" ").map((site) => [...site, ...a]));
    expect((await inspectDataset(await openBytes(text))).map_shape).toEqual(shape);
  });

  it("yields spectra before it has read the file through", async () => {
    const source = sourceOf(rows(["", "", ...x], ...Array.from({ length: 30_000 }, (_, i) => [i, 0, ...a])));
    let reached = 0;
    const dataset = await openDataset({
      ...source,
      read(offset, length) {
        reached = Math.max(reached, offset + length);
        return source.read(offset, length);
      },
    });
    await dataset.batches()[Symbol.asyncIterator]().next();
    expect(reached).toBeLessThan(source.size / 2);
    const sum = a.reduce((total, value) => total + value);
    expect(await inspectDataset(dataset)).toMatchObject({ spectra: 30_000, y_sum: 30_000 * sum });
  });

  it("refuses a cut row, and options that it cannot honour", async () => {
    const text = rows(["", "", ...x], [0, 0, ...a], [0, 1, ...b]);
    await expect(readAll(text.slice(0, -40))).rejects.toThrow(/line 3: this row has/);
    await expect(readAll(text, { y: 3 })).rejects.toThrow(/"y" picks a column/);
  });
});

describe("coordinates", () => {
  it.each([
    ["x\n1\n2.5\n", { x: [1, 2.5] }],
    ["1\n2.5\n", { x: [1, 2.5] }],
    ["q\n0.1\n", { q: [0.1] }],
    ["q,dq\n1,2\n3,4\n", { q: [1, 3], dq: [2, 4] }],
    ["qx,qy\n1,2\n1,4\n", { qx: [1, 1], qy: [2, 4] }],
    ["qx,qz\n1,2\n", { qx: [1], qz: [2] }],
    ["x1,x2\n1,2\n", { x1: [1], x2: [2] }],
    ["x1,x2,y\n1,2,3\n", { x1: [1], x2: [2] }],
    ["\t\t1\t2\t3\n0\t0\t7\t5\t8\n", { x: [1, 2, 3] }],
  ])("come from %j", async (text, expected) => {
    const axes = Object.entries(await readCoordinates(sourceOf(text)));
    expect(Object.fromEntries(axes.map(([name, values]) => [name, [...values]]))).toEqual(expected);
  });
});
