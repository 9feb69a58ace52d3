import { gzipSync } from "node:zlib";
import { tableFromArrays, tableToIPC } from "apache-arrow";
import { Table, writeParquet } from "parquet-wasm/node";
import { expect, it } from "vitest";
import { loadHdf5 } from "../../formats/hdf5/library.js";
import { READER_VERSION } from "../../formats/open.js";
import { sha256 } from "../../shared/numerics/digest.js";
import { bytesOf, npyFile, spcFile, wdfFile } from "./binary-files.js";
import { contentOf, openBytes } from "./read-all.js";

/** These record what each version read, not what is right: the other tests say that. Never edit a released row. */
const DIGESTS: Record<number, string> = {
  3: "0f1d15e94834457e",
};

const x = Array.from({ length: 16 }, (_, i) => 100.5 + i);
const spectra = [1, 2, 3, 4, 5, 6].map((k) => x.map((_, i) => 100 + ((i * i * 7 + k * 13) % 31)));
const [y] = spectra;
const [slow, fast] = [spectra.map((_, i) => 50 + Math.floor(i / 3)), spectra.map((_, i) => i % 3)];

const lines = (rows: unknown[][], separator = "\t") => rows.map((row) => `${row.join(separator)}\n`).join("");
const points = (...more: number[]) => lines(x.map((at, i) => [at, y[i], ...more]));
const columns = lines(x.map((at, i) => [at, ...spectra.map((spectrum) => spectrum[i])]));
const sites = spectra.map((spectrum, i) => [slow[i], fast[i], ...spectrum]);
const stacked = spectra.flatMap((spectrum, i) => x.map((at, j) => [slow[i], fast[i], at, spectrum[j]]));
const longTable = () =>
  Object.fromEntries(
    ["map_y", "map_x", "wavelength", "counts"].map((name, i) => [name, Float64Array.from(stacked, (row) => row[i])]),
  );

async function hdf5File(attributes: Record<string, string>, arrays: Record<string, [number[], number[]?]>) {
  const library = await loadHdf5();
  const file = new library.File("/generated.h5", "w");
  const entry = file.create_group("entry");
  if (attributes.canSAS_class) entry.create_attribute("canSAS_class", "SASentry");
  const group = entry.create_group("data");
  for (const [name, value] of Object.entries(attributes)) group.create_attribute(name, value);
  for (const [name, [values, shape]] of Object.entries(arrays))
    group.create_dataset({ name, data: Float64Array.from(values), shape });
  file.close();
  return (await library.ready).FS.readFile("/generated.h5");
}

/** Each file with the format that it must be taken for. */
async function generatedFiles(): Promise<[string, string | Uint8Array][]> {
  const origins = { 3: Float64Array.from(fast), 4: Float64Array.from(slow) };
  const xml = x.map((q, i) => `<Idata><Q unit="1/nm">${q}</Q><I>${y[i]}</I><Idev>2</Idev></Idata>`).join("");
  const witecLabels = lines([["X-Axis", ...spectra.map((_, i) => `Map(${fast[i]}/${slow[i]})`)]]);
  return [
    ["xy", points()],
    ["xy", gzipSync(points().replaceAll(".", ","))],
    ["xye", `x\ty\tsigma\n${points(2)}`],
    ["columns-txt", columns],
    ["labspec-map-txt", lines([["", "", ...x], ...sites])],
    ["labspec-map-txt", `#AxisUnit[1]=1/cm\n#AxisType[2]=X\n#AxisType[3]=Z\n${lines([["", "", ...x], ...sites])}`],
    ["labspec-series-txt", lines([["", ...x], ...spectra.map((spectrum, i) => [i / 2, ...spectrum])])],
    ["wafer-sites-csv", lines([["X", "Y", ...x], ...sites], ";")],
    ["renishaw-map-txt", lines(stacked)],
    ["renishaw-map-txt", `#Y\t#X\t#Wave\t#Intensity\n${lines(stacked)}`],
    ["renishaw-series-txt", `#Time\t#Wave\t#Intensity\n${lines(stacked.map((row) => row.slice(1)))}`],
    ["witec-table-txt", witecLabels + columns],
    ["witec-export-txt", `[Header]\nXAxisUnit = nm\n\n[Data]\nX-Axis\tSpectrum\n${points()}`],
    ["bwtek-txt", lines([["Pixel", "Raman Shift", "Dark Subtracted #1"], ...x.map((at, i) => [i, at, y[i]])], ";")],
    ["rruff", `##RRUFFID=R1\n${points()}##END=\n`],
    ["pyfai-xy", `# pyFAI\n# 2th_deg I\n${points()}`],
    ["fit2d-chi", `a.tif\n2-Theta Angle (Degrees)\nIntensity\n16\n${points()}`],
    [
      "jcamp-dx",
      "##TITLE=a\n##JCAMP-DX=4.24\n##XUNITS=1/CM\n##YFACTOR=0.5\n##FIRSTX=1\n##LASTX=4\n##NPOINTS=4\n" +
        "##XYDATA=(X++(Y..Y))\n1 A0KT%\n##END=\n",
    ],
    ["isis-txt", `Title\nSample\n16 0 0 0 1 16 0\n0 0 0 0\n3 (F12.5,2E16.6)\n${points(2)}`],
    ["nist-abs", `The 6 columns are | Q (1/A) | I\n${points(2, 0.25, 1, 1)}`],
    [
      "nist-2d-dat",
      "Data columns are Qx - Qy - I(Qx,Qy) - err(I) - Mask\n\nASCII data created today\n\n3 4 10 1 0\n6 8 20 2 1\n",
    ],
    ["anton-paar-pdh", `Title\nSAXS\n16 0 0 0 0 0 0 0\n${"0.0 0.0 0.0 1.0 0.15\n".repeat(2)}${points(2)}`],
    ["cansas-xml", `<?xml version="1.0"?><SASroot><SASentry><SASdata>${xml}</SASdata></SASentry></SASroot>`],
    ["renishaw-wdf", wdfFile({ x, spectra, origins, shape: [3, 2] })],
    ["npy", npyFile("<f4", [2, 3, 16], bytesOf(Float32Array.from(spectra.flat())))],
    ["galactic-spc", spcFile({ x, spectra, planes: 2 })],
    [
      "nexus-hdf5",
      await hdf5File({ NX_class: "NXdata", signal: "counts" }, { counts: [spectra.flat(), [2, 3, 16]], energy: [x] }),
    ],
    [
      "nxcansas",
      await hdf5File({ NX_class: "NXdata", canSAS_class: "SASdata", signal: "I", I_axes: "Q" }, { I: [y], Q: [x] }),
    ],
    ["arrow", tableToIPC(tableFromArrays(longTable()), "stream")],
    ["parquet", writeParquet(Table.fromIPCStream(tableToIPC(tableFromArrays(longTable()), "stream")))],
  ];
}

it("what the readers give changes only with READER_VERSION", async () => {
  const readings = [];
  for (const [format, file] of await generatedFiles()) {
    const dataset = await openBytes(file);
    expect(dataset.format).toBe(format);
    const { axes, y, sigma, variables } = await contentOf(dataset);
    readings.push([format, dataset.xUnit, dataset.mapShape, axes, y, sigma, variables]);
  }
  const digest = sha256(Buffer.from(JSON.stringify(readings))).slice(0, 16);
  const advice =
    "The readings differ from those recorded for this version, so a resumed run would keep stale ones. Raise " +
    `READER_VERSION in formats/open.ts, add "${digest}" to DIGESTS under it, and say what changes in docs/upgrading.md`;
  expect(digest, advice).toBe(DIGESTS[READER_VERSION]);
});
