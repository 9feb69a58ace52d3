import { describe, expect, it } from "vitest";
import { PointPicker } from "../../engine/prepare/points.js";
import { readCoordinates } from "../../formats/coordinates.js";
import { memorySource } from "../../shared/storage/byte-source.js";
import { decodeChunk, encodeChunk } from "../../shared/storage/tables/spectrum-chunk.js";
import { openBytes, readAll } from "./read-all.js";

const scattering = true;
const ROWS = "1,50,40,0.5\n2,30,35,0.25\n";
const xml = (points, prolog = "") =>
  `<?xml version="1.0"?>${prolog}<SASroot><SASentry><SASdata>${points}</SASdata></SASentry></SASroot>`;
const point = (q, rest = "", unit = "1/nm") => `<Idata><Q unit="${unit}">${q}</Q><I>7</I>${rest}</Idata>`;

describe("columns for a scattering model", () => {
  it("are q, I, dI and dq if they have no header, whatever their values", async () => {
    expect(await readAll(ROWS, { scattering })).toMatchObject({
      axes: { q: [1, 2], dq: [0.5, 0.25] },
      y: [[50, 30]],
      sigma: [[40, 35]],
    });
    expect((await readAll("1 50 40\n2 30 35\n", { scattering })).sigma).toEqual([[40, 35]]);
  });

  it.each([
    "q (1/nm),I,dI,dq",
    "Q [nm⁻¹],I(Q) [1/cm],dI,dQ",
    "q / nm^-1,I,dI,dq",
    "q_nm^-1,I,sigma,dq",
    "q,I,dI,dq\nnm-1,1/cm,1/cm,nm-1",
    "# I(q) in 1/cm, and Q in inverse nanometres",
    "# q units: 1/nm\n<X>,<Y>,<dY>,<dX>",
  ])("are converted under %j, and only for such a model", async (header) => {
    expect((await readAll(`${header}\n${ROWS}`, { scattering })).axes).toEqual({ q: [0.1, 0.2], dq: [0.05, 0.025] });
    expect(Object.values((await readAll(`${header}\n${ROWS}`, { y: 2, sigma: 3 })).axes)[0]).toEqual([1, 2]);
  });

  it("take a full width as 2.355 standard deviations", async () => {
    expect((await readAll(`q,I,dI,dq (FWHM)\n${ROWS}`, { scattering })).axes.dq[0]).toBeCloseTo(0.5 / 2.35482, 6);
  });

  it("lose a dI or dq that is all zero", async () => {
    const { axes, sigma } = await readAll("1 50 0 0\n2 30 0 0\n", { scattering });
    expect([axes, sigma]).toEqual([{ q: [1, 2] }, []]);
  });

  it("gain |q| if they are qx and qy, and stay as they are if qx and qz", async () => {
    const rows = "intensity\n3,4,9\n6,8,9\n";
    expect((await readAll(`qx,qy,${rows}`, { scattering })).axes).toEqual({ q: [5, 10], qx: [3, 6], qy: [4, 8] });
    expect((await readAll(`qx (1/nm),qz,${rows}`, { scattering })).axes).toEqual({ qx: [3, 6], qz: [4, 8] });
  });

  it.each([
    [`q (furlongs),I,dI,dq\n${ROWS}`, /q is in "furlongs"/],
    [`2theta,I,dI,dq\n${ROWS}`, /needs q/],
    [`q,I,dI,dq (%)\n${ROWS}`, /dq is in "parts of q"/],
    ["1 50 4.5e-03\n2 30 4.5e-0", /in the middle of a number/],
    ["title\n121 0 0", /line 2: this is the only row/],
    ["1 50 4 70\n2 30 3 60\n", /fourth column is mostly larger than q/],
  ])("are refused as %j", (text, message) => expect(readAll(text, { scattering })).rejects.toThrow(message));
});

describe("canSAS XML", () => {
  it("converts each element by its own unit", async () => {
    const { axes } = await readAll(xml(point(2, '<dQl unit="1/&#197;">0.5</dQl><dQw>1</dQw>')), { scattering });
    expect(axes).toEqual({ q: [0.2], slit_length: [0.5], slit_width: [0.1] });
  });

  it.each([
    [xml(point("&one;"), '<!DOCTYPE SASroot [<!ENTITY one "1">]>'), /Idata 1: Q is "&one;"/],
    [xml(point(1) + point("1,5")), /Idata 2: Q is "1,5"/],
    [xml(point(1) + point(2, "", "1/A")), /Idata 2: Q is in 1\/A here/],
    [xml("<Idata><Q>1</Q></Idata>"), /it has no I/],
    [xml("<Idata><Q>1</I></Idata>"), /line 1: the XML is damaged/],
    [xml(""), /no SASdata with points/],
  ])("refuses %s", (text, message) => expect(readAll(text)).rejects.toThrow(message));
});

it("a NIST image is read by the names of its columns", async () => {
  const header = "Data columns are Qx - Qy - I(Qx,Qy) - err(I) - Qz - Mask\n\nASCII data created today\n\n";
  expect(await readAll(`${header}3 4 10 1 0.5 0\n6 8 20 2 0.5 1\n`)).toMatchObject({
    axes: { q: [5, 10], qx: [3, 6], qy: [4, 8] },
    y: [[10, NaN]],
    sigma: [[1, 2]],
  });
});

it("each point keeps its resolution through storage, a range and a gap", async () => {
  const text = "The 6 columns are | Q (1/A) | I\n4 1 1 0.4 4 1\n3 NaN 1 0.3 3 1\n2 5 1 -0.2 2 1\n1 6 1 -0.1 1 1\n";
  const batches = [];
  for await (const batch of (await openBytes(text, { scattering })).batches()) batches.push(batch);
  const [stored] = decodeChunk(encodeChunk(batches));
  const { axes } = new PointPicker(stored, Object.values(stored.axes), [2, 4]).pick(0);
  expect(Object.keys(stored.axes)).toEqual(["q", "dq", "slit_length", "slit_width"]);
  expect(axes.map((axis) => [...axis])).toEqual([
    [2, 4],
    [0, 0.4],
    [0.2, 0],
    [0, 0],
  ]);
});

it.each([
  ["q,slit_length,slit_width\n1,2,0\n", false, { q: [1], slit_length: [2], slit_width: [0] }],
  ["q (1/nm),dq\n2,1\n", true, { q: [0.2], dq: [0.1] }],
  ["q,dq\n1,2\n", true, { q: [1], dq: [2] }],
  ["qx,qy\n3,4\n", true, { qx: [3], qy: [4] }],
  [xml(point(2)), true, { q: [0.2] }],
])("the coordinates of %j", async (text, scattering, expected) => {
  const axes = await readCoordinates(memorySource("at", Buffer.from(text)), { scattering });
  expect(Object.fromEntries(Object.entries(axes).map(([name, values]) => [name, [...values]]))).toEqual(expected);
});
