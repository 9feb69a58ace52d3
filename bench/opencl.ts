import { grouped, table } from "../cli/layout.js";
import { createFitter, type Fitter } from "../engine/fitter.js";
import type { Precision } from "../kernels/kernel.js";
import { listDevices, type OpenClDevice } from "../kernels/opencl/devices.js";
import type { OpenClKernel } from "../kernels/opencl/opencl-kernel.js";
import { messageOf } from "../shared/errors.js";
import type { Columns } from "../shared/protocol/fit-results.js";
import type { Device } from "../shared/protocol/run.js";
import { type SpectrumBatch, sliceBatch } from "../shared/spectra.js";
import { generatePeaks5, peaks5Recipe } from "./peaks5.js";

const SPECTRA = 4096;
const SOAK = { chunks: 1000, spectra: 16, settled: 100 };
/** What PCIe 3.0 ×16 carries in practice, and the usual cost of one launch with its copies. */
const BUS = { bytesASecond: 12e9, secondsALaunch: 50e-6 };

function fitterOn(device: Device, precision: Precision): Fitter {
  const recipe = peaks5Recipe();
  return createFitter({ ...recipe, fit: { ...recipe.fit, precision } }, device);
}

/** One warm round. `waiting` is the time spent on the device's work, so the rest is the host's own. */
function timeRound(fitter: Fitter, batch: SpectrumBatch): { seconds: number; waiting: number; columns: Columns } {
  fitter.fit([sliceBatch(batch, 0, 512)], () => {});
  let waiting = 0;
  for (const evaluation of fitter.kernel.evaluations) {
    const wait = evaluation.wait.bind(evaluation);
    evaluation.wait = (): Float64Array => {
      const began = performance.now();
      const results = wait();
      waiting += performance.now() - began;
      return results;
    };
  }
  if (fitter.device.backend === "opencl")
    Object.assign((fitter.kernel as OpenClKernel).traffic, { bytesUp: 0, bytesDown: 0, launches: 0 });
  const began = performance.now();
  const columns = fitter.fit([batch], () => {});
  return { seconds: (performance.now() - began) / 1000, waiting: waiting / 1000, columns };
}

function worstChi2(columns: Columns, reference: Columns): string {
  const [found, wanted] = [columns, reference].map((each) => each.get("chi2") as Float64Array);
  return Math.max(...found.map((value, row) => Math.abs(value / wanted[row] - 1))).toExponential(1);
}

function measure(device: OpenClDevice, precision: Precision, batch: SpectrumBatch, reference: Columns): string[] {
  const fitter = fitterOn("opencl", precision);
  const { seconds, waiting, columns } = timeRound(fitter, batch);
  const { bytesUp, bytesDown, launches } = (fitter.kernel as OpenClKernel).traffic;
  fitter.dispose();
  const busSeconds = (bytesUp + bytesDown) / BUS.bytesASecond + launches * BUS.secondsALaunch;
  return [
    `${device.number}, ${precision}${device.isCpu ? " (a CPU figure)" : ""}`,
    grouped((1e6 * seconds) / SPECTRA),
    worstChi2(columns, reference),
    grouped(bytesUp / SPECTRA),
    grouped(bytesDown / SPECTRA),
    (launches / SPECTRA).toFixed(4),
    grouped(SPECTRA / busSeconds),
    grouped(SPECTRA / (seconds - waiting)),
  ];
}

function soak(batch: SpectrumBatch, precision: Precision): string {
  const fitter = fitterOn("opencl", precision);
  const megabytes: number[] = [];
  for (let chunk = 0; chunk < SOAK.chunks; chunk++) {
    const first = (chunk * SOAK.spectra) % SPECTRA;
    fitter.fit([sliceBatch(batch, first, first + SOAK.spectra)], () => {});
    if ((chunk + 1) % SOAK.settled === 0) megabytes.push(process.memoryUsage.rss() / 1e6);
  }
  fitter.dispose();
  return `Resident MB after each ${SOAK.settled} of ${grouped(SOAK.chunks)} chunks: ${megabytes.map(grouped).join(", ")}`;
}

/** peaks5 on every OpenCL device, beside the native path on one core. */
export function onOpenCl(): void {
  let devices: OpenClDevice[] = [];
  try {
    devices = listDevices();
  } catch (error) {
    console.log(messageOf(error));
  }
  if (devices.length === 0) {
    console.log("No OpenCL device was found.");
    return;
  }
  const { batch } = generatePeaks5(SPECTRA);
  const native = timeRound(fitterOn("auto", "double"), batch);
  const heading = [
    "device",
    "µs a fit",
    "worst Δchi²/chi²",
    "bytes up",
    "bytes down",
    "launches",
    "bus limit, fits/s",
    "host limit, fits/s",
  ];
  const rows = [
    heading,
    ["native, one core", grouped((1e6 * native.seconds) / SPECTRA), ...heading.slice(2).map(() => "")],
  ];
  const notes: string[] = [];
  for (const device of devices) {
    process.env.FITMILL_GPU = String(device.number);
    const precisions: Precision[] = device.hasDouble ? ["double", "single"] : ["single"];
    for (const precision of precisions) rows.push(measure(device, precision, batch, native.columns));
    notes.push(
      `Device ${device.number} is ${device.name}, with ${device.computeUnits} compute units. ${soak(batch, precisions[0])}`,
    );
  }
  console.log([table(rows, 1), "", ...notes].join("\n"));
}
