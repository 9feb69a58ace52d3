import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { grouped, table } from "../cli/layout.js";
import { createFitter } from "../engine/fitter.js";
import { seededRandom } from "../shared/numerics/random.js";
import type { Columns } from "../shared/protocol/fit-results.js";
import { checkRecipe } from "../shared/recipe/recipe-check.js";
import type { SpectrumBatch } from "../shared/spectra.js";
import { output, pythonWith } from "./peers.js";
import { projectPath } from "./project-path.js";

const Q = Float64Array.from({ length: 200 }, (_, i) => 0.001 * 500 ** (i / 199));
const NOISE = 0.02;
const SECONDS = 4;
const COMMON = { sld: 1, sld_solvent: 6, radius_pd_n: 35, radius_pd_nsigma: 3 };

interface Workload {
  name: string;
  type: string;
  /** Where the fits start. The true values are up to a tenth away. */
  free: Record<string, number>;
  held: Record<string, number>;
  dq?: Float64Array;
  /** How many curves fitmill fits, and how many of them the peer does. */
  curves: [number, number];
}

const SPHERES = { scale: 0.05, background: 0.01, radius: 50, radius_pd: 0.12 };
const WORKLOADS: Workload[] = [
  { name: "disperse spheres", type: "sphere", free: SPHERES, held: COMMON, curves: [256, 64] },
  {
    name: "with pinhole and hard spheres",
    type: "sphere@hardsphere",
    free: { ...SPHERES, scale: 1, volfraction: 0.2 },
    held: { ...COMMON, radius_effective_mode: 1 },
    dq: Q.map((q) => 0.05 * q),
    curves: [256, 32],
  },
  {
    name: "disperse cylinders",
    type: "cylinder",
    free: { ...SPHERES, radius: 20, length: 400 },
    held: COMMON,
    curves: [16, 8],
  },
];

type PeerFits = { seconds: number; values: number[][] };

/** Fits a second on one core, against sasmodels' compiled kernels. */
export function againstSasmodels(scratch: string): void {
  const python = pythonWith("bench/sasmodels/requirements.txt");
  const rows = WORKLOADS.map((workload) => {
    console.error(`Timing ${workload.name}`);
    const { name, type, free, held, dq, curves } = workload;
    const fixed = Object.entries(held).map(([key, value]) => [key, { fixed: value }]);
    const fitterAt = (values: object) =>
      createFitter(checkRecipe({ model: { m: { type, ...values, ...Object.fromEntries(fixed) } } }), "cpu");
    const axes: SpectrumBatch["axes"] = dq ? { q: Q, dq } : { q: Q };
    const random = seededRandom(1);
    const fitter = fitterAt(free);
    const atStart = fitter.simulate(axes);
    const sigma = [...atStart].map((value) => NOISE * value);
    const measured = Array.from({ length: curves[0] }, () => {
      const truth = Object.entries(free).map(([key, value]) => [key, value * random.uniform(0.9, 1.1)]);
      return [...fitterAt(Object.fromEntries(truth)).simulate(axes)].map(
        (value, i) => value + sigma[i] * random.normal(),
      );
    });
    const y = Float64Array.from(measured.flat());
    const batch = {
      count: curves[0],
      points: Q.length,
      axes,
      y,
      sigma: y.map((_, i) => sigma[i % Q.length]),
      variables: {},
    };

    let [seconds, columns]: [number, Columns] = [Infinity, new Map()];
    for (const until = performance.now() + 1000 * SECONDS; performance.now() < until; ) {
      const began = performance.now();
      columns = fitter.fit([batch], () => {});
      seconds = Math.min(seconds, (performance.now() - began) / 1000 / batch.count);
    }
    const job = join(scratch, "job.json");
    writeFileSync(
      job,
      JSON.stringify({
        type,
        free,
        held,
        q: [...Q],
        dq: dq && [...dq],
        sigma,
        at_start: [...atStart],
        curves: measured.slice(0, curves[1]),
      }),
    );
    const peer: Record<"SciPy" | "bumps", PeerFits> & { points: number; error: number } = JSON.parse(
      output(python, [projectPath("bench/sasmodels/peer.py"), job]),
    );
    const faster = peer.SciPy.seconds < peer.bumps.seconds ? peer.SciPy : peer.bumps;
    const ours = (column: string, row: number): number => Number(columns.get(`m_${column}`)?.[row]);
    const apart = faster.values.flatMap((values, row) =>
      Object.keys(free).map((key, j) => Math.abs(values[j] - ours(key, row)) / ours(`${key}_err`, row)),
    );
    const rates = [seconds, peer.SciPy.seconds, peer.bumps.seconds].map((each) =>
      each < 0.01 ? grouped(1 / each) : (1 / each).toPrecision(3),
    );
    return [
      name,
      ...rates,
      (faster.seconds / seconds).toFixed(1),
      String(peer.points),
      peer.error.toExponential(0),
      Math.max(...apart).toFixed(3),
    ];
  });
  const heading = [
    "fits a second",
    "fitmill",
    "SciPy",
    "bumps",
    "ratio",
    "peer's q",
    "curves differ by",
    "fits, in errors",
  ];
  console.log(table([heading, ...rows], 1));
}
