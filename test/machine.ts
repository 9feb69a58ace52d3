// What some tests need of the machine. A test that lacks it is skipped, and skip-reporter.ts says so at the end.
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { listDevices } from "../kernels/opencl/devices.js";
import { hasReferenceData } from "./reference-data.js";

export function findOnPath(...names: string[]): string | undefined {
  const folders = (process.env.PATH ?? "").split(delimiter);
  return folders.flatMap((folder) => names.map((name) => join(folder, name))).find(existsSync);
}

export function findsOpenClDevice(): boolean {
  try {
    return listDevices().some(({ hasDouble }) => hasDouble);
  } catch {
    return false;
  }
}

export const BROWSER = findOnPath("chromium", "chromium-browser", "google-chrome");
export const OCLGRIND = "/usr/lib/oclgrind/liboclgrind-rt.so";
export const hasClang = findOnPath("clang") !== undefined;

export const NO_REFERENCE_DATA =
  "the reference data, which is under other people's licences (FITMILL_REFERENCE_DATA names its folder)";

export function whatIsLacking(): string[] {
  const needs: [isMet: unknown, what: string][] = [
    [hasReferenceData, NO_REFERENCE_DATA],
    [BROWSER, "Chromium, for the report's page"],
    [findsOpenClDevice(), "an OpenCL device with double precision, such as PoCL"],
    [existsSync(OCLGRIND), "Oclgrind, which checks OpenCL kernels for races"],
    [findOnPath("gcc") && hasClang, "one of GCC and Clang; the kernels are tested with both"],
    [
      process.arch !== "x64" || (findOnPath("aarch64-linux-gnu-gcc") && findOnPath("qemu-aarch64")),
      "aarch64-linux-gnu-gcc and qemu-aarch64, for the kernels on arm64",
    ],
  ];
  return needs.flatMap(([isMet, what]) => (isMet ? [] : [what]));
}
