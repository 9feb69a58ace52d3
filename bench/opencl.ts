// What a fit on OpenCL costs the host and the bus. Neither depends on the device's own speed.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { grouped, table } from "../cli/layout.js";
import { createFitter, type Fitter } from "../engine/fitter.js";
import type { Precision } from "../kernels/kernel.js";
import { listDevices, type OpenClDevice } from "../kernels/opencl/devices.js";
import type { OpenClKernel } from "../kernels/opencl/opencl-kernel.js";
import { messageOf } from "../shared/errors.js";
import type { Columns } from "../shared/protocol/fit-results.js";
import type { Device } from "../shared/protocol/run.js";
import type { FitRecipe } from "../shared/recipe/recipe.js";
import { sliceBatch } from "../shared/spectra.js";
import { generatePeaks5, peaks5Recipe } from "./peaks5.js";
import { oneSmallPeak, type Workload } from "./workloads.js";

type Fitted = Pick<Workload, "batch" | "recipe">;

/** One full chunk of each. */
const WORKLOADS: Record<string, () => Fitted> = {
  peaks5: () => ({ batch: generatePeaks5(4096).batch, recipe: peaks5Recipe() }),
  "40 points": () => oneSmallPeak(32_768, 40),
};
/** Node.js goes on compiling hot code, on threads of its own, for the first few chunks of a run. */
const ROUNDS = { warming: 3, timed: 5 };
const SOAK = { chunks: 1000, spectra: 16, settled: 100 };
/** What PCIe 3.0 ×16 carries in practice, and the usual cost of one launch with its copies. */
const BUS = { bytesASecond: 12e9, secondsALaunch: 50e-6 };
const THREADS = "/proc/self/task";

function fitterOn(recipe: FitRecipe, device: Device, precision: Precision): Fitter {
  return createFitter({ ...recipe, fit: { ...recipe.fit, precision } }, device);
}

/** The processor time so far, in µs, of the threads that are not among `own`. */
function driverTime(own: ReadonlySet<string>): number {
  const others = readdirSync(THREADS).filter((thread) => !own.has(thread));
  const nanoseconds = others.map((thread) =>
    Number.parseInt(readFileSync(`${THREADS}/${thread}/schedstat`, "utf8"), 10),
  );
  return nanoseconds.reduce((sum, each) => sum + each, 0) / 1000;
}

/** Processor time in µs a fit. */
function timeRound(fitter: Fitter, { batch }: Fitted, own: ReadonlySet<string>): { host: number; driver: number } {
  const driverBefore = driverTime(own);
  const before = process.cpuUsage();
  fitter.fit([batch], () => {});
  const { user, system } = process.cpuUsage(before);
  const driver = driverTime(own) - driverBefore;
  return { host: (user + system - driver) / batch.count, driver: driver / batch.count };
}

function worstChi2(columns: Columns, reference: Columns): string {
  const [found, wanted] = [columns, reference].map((each) => each.get("chi2") as Float64Array);
  return found.reduce((worst, value, row) => Math.max(worst, Math.abs(value / wanted[row] - 1)), 0).toExponential(1);
}

function measure(workload: Fitted, precision: Precision, own: ReadonlySet<string>): string[] {
  const { recipe, batch } = workload;
  const [native, device] = [fitterOn(recipe, "cpu", "double"), fitterOn(recipe, "opencl", precision)];
  const fitBoth = (): Columns[] => [native, device].map((fitter) => fitter.fit([batch], () => {}));
  const [reference, columns] = fitBoth();
  for (let round = 1; round < ROUNDS.warming; round++) fitBoth();
  const { traffic } = device.kernel as OpenClKernel;
  Object.assign(traffic, { bytesUp: 0, bytesDown: 0, launches: 0 });
  const rounds = Array.from({ length: ROUNDS.timed }, () => ({
    native: timeRound(native, workload, own).host,
    ...timeRound(device, workload, own),
  }));
  device.dispose();
  const middle = rounds.sort((a, b) => a.host / a.native - b.host / b.native)[ROUNDS.timed >> 1];
  const { bytesUp, bytesDown, launches } = traffic;
  const fits = ROUNDS.timed * batch.count;
  return [
    middle.native.toFixed(1),
    middle.host.toFixed(2),
    (middle.host / middle.native).toFixed(2),
    grouped(1e6 / middle.host),
    grouped(bytesUp / fits),
    grouped(bytesDown / fits),
    (launches / fits).toFixed(4),
    grouped(fits / ((bytesUp + bytesDown) / BUS.bytesASecond + launches * BUS.secondsALaunch)),
    grouped(middle.driver),
    worstChi2(columns, reference),
  ];
}

function soak({ recipe, batch }: Fitted, precision: Precision): string {
  const fitter = fitterOn(recipe, "opencl", precision);
  const megabytes: number[] = [];
  for (let chunk = 0; chunk < SOAK.chunks; chunk++) {
    const first = (chunk * SOAK.spectra) % batch.count;
    fitter.fit([sliceBatch(batch, first, first + SOAK.spectra)], () => {});
    if ((chunk + 1) % SOAK.settled === 0) megabytes.push(process.memoryUsage.rss() / 1e6);
  }
  fitter.dispose();
  return `Resident MB after each ${SOAK.settled} of ${grouped(SOAK.chunks)} chunks: ${megabytes.map(grouped).join(", ")}`;
}

/** Both workloads on every OpenCL device, beside the native path on one core. */
export function onOpenCl(): void {
  if (!existsSync(THREADS)) {
    console.log("This benchmark needs Linux, to tell the driver's threads from fitmill's.");
    return;
  }
  // The driver starts its threads once it is loaded.
  const own = new Set(readdirSync(THREADS));
  let devices: OpenClDevice[] = [];
  try {
    devices = listDevices();
  } catch (error) {
    console.log(messageOf(error));
  }
  if (devices.length === 0) console.log("No OpenCL device was found.");
  const measures = [
    "native, µs a fit",
    "host, µs a fit",
    "host / native",
    "fits/s that one core can feed",
    "bytes up",
    "bytes down",
    "launches",
    "fits/s that the bus can carry",
    "driver's threads, µs a fit",
    "worst Δchi²/chi²",
  ];
  for (const device of devices) {
    process.env.FITMILL_GPU = String(device.number);
    // A processor gains nothing from single precision, and takes minutes over it.
    const precisions: Precision[] = !device.hasDouble ? ["single"] : device.isCpu ? ["double"] : ["double", "single"];
    const columns = [["", ...measures]];
    for (const [name, generate] of Object.entries(WORKLOADS)) {
      const workload = generate();
      for (const precision of precisions) columns.push([`${name}, ${precision}`, ...measure(workload, precision, own)]);
    }
    const rows = columns[0].map((_, row) => columns.map((column) => column[row]));
    console.log(
      `Device ${device.number} is ${device.name}, a ${device.kind} of ${device.computeUnits} compute units.\n`,
    );
    console.log(`${table(rows, 1)}\n\n${soak(oneSmallPeak(4096, 40), precisions[0])}`);
  }
}
