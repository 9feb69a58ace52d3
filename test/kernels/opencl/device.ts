import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { listDevices } from "../../../kernels/opencl/devices.js";

function findsDevice() {
  try {
    return listDevices().some(({ hasDouble }) => hasDouble);
  } catch {
    return false;
  }
}

/** CI installs PoCL, so there its absence is a failure and not a reason to skip. */
export const hasOpenCl = findsDevice() || Boolean(process.env.CI);

/** Builds the loader that plants faults, and returns its path. */
export function buildFaultyLoader(folder: string): string {
  const source = fileURLToPath(new URL("faulty-loader.c", import.meta.url));
  execFileSync("cc", ["-shared", "-fPIC", source, "-o", `${folder}/faulty-loader.so`, "-ldl"]);
  return `${folder}/faulty-loader.so`;
}
