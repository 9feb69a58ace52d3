import type { SpectrumBatch } from "../shared/spectra.js";
import { checkPoints } from "./limits.js";
import { BATCH_VALUES } from "./seekable.js";

const FIELDS = ["x", "y", "sigma"] as const;

type Points = Record<(typeof FIELDS)[number], Float64Array>;
type Spectrum = Points & { position: number[] };

/** Gathers a table with one point a row, and spectra one below another, into batches. */
export class SpectrumStacker {
  /** The spectrum being gathered is the first `length` of these. */
  private readonly room: Points = { x: new Float64Array(0), y: new Float64Array(0), sigma: new Float64Array(0) };
  private length = 0;
  private position: number[] = [];
  private hasSigma = false;
  private waiting: Spectrum[] = [];
  private readonly ready: SpectrumBatch[] = [];

  constructor(
    private readonly file: string,
    private readonly variables: readonly string[],
  ) {}

  /** A spectrum ends where its position changes, or where x comes back to its first value. */
  add(position: ArrayLike<number>, x: number, y: number, sigma?: number): void {
    const { room } = this;
    let isNew = this.length === 0 || x === room.x[0];
    for (let i = 0; i < this.variables.length; i++) isNew ||= !Object.is(position[i], this.position[i]);
    if (isNew) {
      this.endSpectrum();
      this.position = Array.from(this.variables, (_, i) => position[i]);
      this.hasSigma = sigma !== undefined;
    }
    if (this.length === room.x.length) this.grow();
    if (sigma !== undefined) room.sigma[this.length] = sigma;
    room.x[this.length] = x;
    room.y[this.length++] = y;
  }

  /** The batches that are complete; at the end of the table, all. */
  take(isEnd = false): SpectrumBatch[] {
    if (isEnd) {
      this.endSpectrum();
      this.endBatch();
    }
    return this.ready.splice(0);
  }

  private grow(): void {
    checkPoints(this.file, undefined, this.length + 1);
    for (const field of FIELDS) {
      const larger = new Float64Array(Math.max(64, 2 * this.length));
      if (field !== "sigma" || this.hasSigma) larger.set(this.room[field]);
      this.room[field] = larger;
    }
  }

  private endSpectrum(): void {
    const { room, length, waiting, position } = this;
    if (length === 0) return;
    const known = waiting[0]?.x;
    const isAlike = known?.length === length && known.every((value, i) => value === room.x[i]);
    if (!isAlike || waiting.length * length >= BATCH_VALUES) this.endBatch();
    const x = isAlike ? known : room.x.slice(0, length);
    this.waiting.push({
      x,
      y: room.y.slice(0, length),
      sigma: room.sigma.slice(0, this.hasSigma ? length : 0),
      position,
    });
    this.length = 0;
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
      axes: { x: spectra[0].x.slice() },
      y: stack("y"),
      sigma,
      variables: Object.fromEntries(variables),
    });
    this.waiting = [];
  }
}
