// A peer is a program that takes FILE PARAMETERS POINTS TOLERANCE ROUNDS, where FILE holds raw doubles: the starting values, x,
// then the spectra. It fits them all ROUNDS times and prints a `Timing` as JSON.
import { execFileSync, spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { projectPath } from "./project-path.js";

export interface Timing {
  /** Of the fastest round. */
  seconds: number;
  chi2: number[];
}

export interface Peer {
  name: string;
  fit(file: string, parameters: number, points: number, tolerance: number, rounds: number): Timing;
}

const ONE_THREAD = {
  OMP_NUM_THREADS: "1",
  OPENBLAS_NUM_THREADS: "1",
  MKL_NUM_THREADS: "1",
  VECLIB_MAXIMUM_THREADS: "1",
};
const SPECTROVIEW = "spectroview==26.43.1";
const CERES_HEADER = "/usr/include/ceres/ceres.h";

/** Installs a requirements file of the project's, and returns the path of its Python. */
export function pythonWith(requirements: string): string {
  return output(process.execPath, [projectPath("scripts/python-tools.js"), projectPath(requirements)]).trim();
}

export function installPythonPeers(): Record<"lmfit" | "scipy" | "spectroview", Peer> {
  const python = pythonWith("bench/requirements.txt");
  const script = projectPath("bench/peers/peaks.py");
  // Its fit engine needs none of the Qt and other packages that it asks for.
  const older = pythonWith("bench/spectroview/requirements.txt");
  output(older, ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-deps", SPECTROVIEW]);
  return {
    spectroview: peer("SPECTROview, batched", older, [projectPath("bench/spectroview/peer.py")]),
    lmfit: peer("lmfit, composite model", python, [script, "lmfit"]),
    scipy: peer("SciPy least_squares, exact Jacobian", python, [script, "scipy"]),
  };
}

/** Says how to get Ceres, and returns nothing, where it cannot be had without asking. */
export function buildCeresPeer(scratch: string, parameters: number): Peer | undefined {
  if (!existsSync(CERES_HEADER) && process.getuid?.() === 0) {
    console.error("Installing libceres-dev");
    const install = "apt-get update -qq && apt-get install -qq --yes --no-install-recommends g++ libceres-dev";
    spawnSync(install, { shell: true, stdio: ["ignore", 2, 2] });
  }
  const program = join(scratch, "ceres");
  const flags = [
    "-std=c++17",
    "-O3",
    "-march=native",
    "-DNDEBUG",
    `-DPARAMETERS=${parameters}`,
    "-I/usr/include/eigen3",
  ];
  const build = spawnSync("c++", [...flags, projectPath("bench/peers/peaks.cc"), "-o", program, "-lceres", "-lglog"]);
  if (build.status === 0) return peer("Ceres, exact Jacobian, normal Cholesky", program, []);
  if (existsSync(CERES_HEADER)) console.error(String(build.stderr ?? build.error));
  console.error("Going on without Ceres. On Debian or Ubuntu: sudo apt-get install g++ libceres-dev");
  return undefined;
}

function peer(name: string, command: string, leadingArgs: string[]): Peer {
  return { name, fit: (...args) => JSON.parse(output(command, [...leadingArgs, ...args.map(String)])) };
}

export function output(command: string, args: string[]): string {
  // An OpenBLAS that is held to an older processor's kernels would be an unfair opponent.
  const env = { ...process.env, ...ONE_THREAD, OPENBLAS_CORETYPE: undefined, OPENBLAS_L2_SIZE: undefined };
  return execFileSync(command, args, { env, encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] });
}
