import type { SpectrumBatch } from "../shared/spectra.js";
import { checkPoints } from "./limits.js";
import { BATCH_VALUES } from "./seekable.js";

interface Spectrum {
  x: number[];
  y: number[];
  sigma: number[];
  position: number[];
}

/** Gathers a table with one point a row, and spectra one below another, into batches. */
export class SpectrumStacker {
  private current?: Spectrum;
  private waiting: Spectrum[] = [];
  private readonly ready: SpectrumBatch[] = [];

  constructor(
    private readonly file: string,
    private readonly variables: readonly string[],
  ) {}

  /** A spectrum ends where its position changes, or where x comes back to its first value. */
  add(position: ArrayLike<number>, x: number, y: number, sigma?: number): void {
    const { current } = this;
    let isNew = !current || x === current.x[0];
    for (let i = 0; current && i < this.variables.length; i++) isNew ||= !Object.is(position[i], current.position[i]);
    if (isNew) this.endSpectrum();
    this.current ??= { x: [], y: [], sigma: [], position: Array.from(this.variables, (_, i) => position[i]) };
    checkPoints(this.file, undefined, this.current.x.push(x));
    this.current.y.push(y);
    if (sigma !== undefined) this.current.sigma.push(sigma);
  }

  /** The batches that are complete; at the end of the table, all. */
  take(isEnd = false): SpectrumBatch[] {
    if (isEnd) {
      this.endSpectrum();
      this.endBatch();
    }
    return this.ready.splice(0);
  }

  private endSpectrum(): void {
    const { current, waiting } = this;
    if (!current) return;
    const { x } = waiting[0] ?? current;
    const isAlike = x.length === current.x.length && x.every((value, i) => value === current.x[i]);
    if (!isAlike || waiting.length * x.length >= BATCH_VALUES) this.endBatch();
    this.waiting.push(current);
    this.current = undefined;
  }

  private endBatch(): void {
    const spectra = this.waiting;
    if (spectra.length === 0) return;
    const points = spectra[0].x.length;
    const stack = (field: "y" | "sigma"): Float64Array => {
      const values = new Float64Array(spectra.length * points);
      for (const [row, spectrum] of spectra.entries()) values.set(spectrum[field], row * points);
      return values;
    };
    const variables = this.variables.map((name, i) => [
      name,
      Float64Array.from(spectra, ({ position }) => position[i]),
    ]);
    const sigma = spectra[0].sigma.length > 0 ? stack("sigma") : undefined;
    this.ready.push({
      count: spectra.length,
      points,
      axes: { x: Float64Array.from(spectra[0].x) },
      y: stack("y"),
      sigma,
      variables: Object.fromEntries(variables),
    });
    this.waiting = [];
  }
}
