import { createFitter } from "../engine/fitter.js";
import { crossCheck } from "../kernels/cross-check.js";
import { listDevices, type OpenClDevice } from "../kernels/opencl/devices.js";
import { OpenClKernel } from "../kernels/opencl/opencl-kernel.js";
import { PackedSpectra } from "../kernels/packed-spectra.js";
import { composeModel } from "../models/compose.js";
import { messageOf } from "../shared/errors.js";
import { POOLS } from "../shared/protocol/cluster.js";
import { recipeSchema } from "../shared/recipe/recipe.js";
import type { Finding } from "./finding.js";
import { checkStore } from "./store-check.js";

export type { Finding };

const PROBE = recipeSchema.parse({ model: { peak: { type: "gaussian", ampli: 3, x0: 1, fwhm: 2 } } });
const INSTALL_OPENCL =
  "For --device opencl, install your GPU vendor's OpenCL driver and a loader (Debian: ocl-icd-libopencl1). pocl-opencl-icd runs OpenCL on the processor.";

/** Tries each thing that fitmill may need. It contacts only the server and the store that it is told of. */
export async function doctor({
  temporal,
  queue,
  out,
}: {
  temporal?: string;
  queue?: string;
  out?: string;
}): Promise<Finding[]> {
  return [checkCompiler(), ...checkOpenCl(), ...(await Promise.all([checkTemporal(temporal, queue), checkStore(out)]))];
}

function checkCompiler(): Finding {
  const subject = "C compiler";
  try {
    return { subject, state: "ok", detail: createFitter(PROBE, "cpu").device.description };
  } catch (error) {
    const advice =
      "Install GCC or Clang (Debian: build-essential), or set FITMILL_CC. Until then fits run in slower JavaScript.";
    return { subject, state: "absent", detail: messageOf(error).replace(/^.*?, but /, ""), advice };
  }
}

function checkOpenCl(): Finding[] {
  try {
    const faults: Finding[] = [];
    const advice = "Its devices are not used. Update, reinstall or remove its driver.";
    const devices = listDevices((detail) => faults.push({ subject: "OpenCL", state: "fault", detail, advice }));
    if (devices.length + faults.length > 0) return [...devices.map(checkDevice), ...faults];
    return [{ subject: "OpenCL", state: "absent", detail: "no device", advice: INSTALL_OPENCL }];
  } catch (error) {
    return [{ subject: "OpenCL", state: "absent", detail: messageOf(error), advice: INSTALL_OPENCL }];
  }
}

function checkDevice(device: OpenClDevice): Finding {
  const subject = `OpenCL device ${device.number}`;
  try {
    const kernel = new OpenClKernel(composeModel(PROBE.model), device, device.hasDouble ? "double" : "single");
    try {
      const spectra = new PackedSpectra();
      const spectrum = spectra.add([Float64Array.of(0, 1.5, 2, 4)], [1, 2, 1, 0]);
      kernel.load(spectra);
      crossCheck(kernel, spectra, [{ spectrum, parameters: Float64Array.of(3, 1, 2) }]);
    } finally {
      kernel.dispose();
    }
    const detail = `${kernel.device.description}, ${Math.round(device.memory / 2 ** 20)} MiB, ${device.hasDouble ? "double and single" : "single only"}`;
    const advice = device.isCpu
      ? "It is the processor, on which --device cpu is faster."
      : device.hasDouble
        ? undefined
        : "Use it with --precision single.";
    return { subject, state: "ok", detail, advice };
  } catch (error) {
    return {
      subject,
      state: "fault",
      detail: `${device.name}: ${messageOf(error)}`,
      advice: "Update or reinstall its driver.",
    };
  }
}

async function checkTemporal(address: string | undefined, queue?: string): Promise<Finding> {
  const subject = "Temporal";
  if (!address && !process.env.TEMPORAL_ADDRESS && !process.env.TEMPORAL_PROFILE) {
    return {
      subject,
      state: "absent",
      detail: "no server named",
      advice: "Only cluster runs need one. Check it with --temporal HOST:PORT.",
    };
  }
  const { pollersOf, withClient } = await import("../workers/temporal/client.js");
  try {
    const counts = await withClient(address, (client) =>
      Promise.all(POOLS.map(async (pool) => (await pollersOf(client, pool, queue)).length)),
    );
    const detail = `answers; workers: ${POOLS.map((pool, i) => `${counts[i]} ${pool}`).join(", ")}`;
    return {
      subject,
      state: "ok",
      detail,
      advice: counts[0] === 0 ? "Every run needs a cpu worker: start one with fitmill worker." : undefined,
    };
  } catch (error) {
    return {
      subject,
      state: "fault",
      detail: messageOf(error),
      advice: "To try one on this machine: temporal server start-dev.",
    };
  }
}
