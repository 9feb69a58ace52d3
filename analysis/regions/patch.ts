import { MAD_TO_SD, median, trimmedScale } from "../../shared/numerics/robust.js";
import type { Neighbourhood } from "../neighbourhood.js";
import { REGION_SIZE, REGION_TEST } from "../outliers/tuning.js";
import { type Field, noiseAt, type Scales, type Seed } from "./seeds.js";
import { type Level, meanOf, medianSlopes, phaseAt, planeThrough, ringsAround, stepsAmong } from "./surroundings.js";

/** Touching rows that are all above, or all below, the rows around them in one column. */
export interface Patch {
  rows: number[];
  around: number[];
  /** The median difference, in standard deviations of the rows around. */
  contrast: number;
}

/** Steps from row to row. Nothing further from its seed is looked at for a patch. */
export const PATCH_REACH = 2 * REGION_SIZE.map.across + 2;

/** Grows a patch from a seed, and tests it against its surroundings. */
export class PatchFinder {
  private readonly size: { least: number; most: number; across: number; around: number };

  /** `groupRows` counts the whole map or series, of which `field` may be a part. */
  constructor(
    private readonly field: Field,
    private readonly scales: Scales,
    private readonly neighbourhood: Neighbourhood,
    groupRows: number,
  ) {
    const size = neighbourhood.isMap ? REGION_SIZE.map : REGION_SIZE.series;
    this.size = { ...size, most: Math.min(size.most, Math.floor(REGION_SIZE.mostOfGroup * groupRows)) };
  }

  find({ row: seed, sign }: Seed): Patch | undefined {
    const { neighbourhood, size } = this;
    const { x, y } = neighbourhood;
    const { values } = this.field;
    const raw: Level = (row) => sign * (values[row] - values[seed]);
    const [byX, byY] = medianSlopes(this.around([seed]), raw, neighbourhood);
    const level: Level = (row) => raw(row) - byX * (x[row] - x[seed]) - byY * (y[row] - y[seed]);
    const noise = noiseAt(this.field, this.scales, seed);
    const { top, floor } = this.flood(seed, level);
    if (!(top - floor > (REGION_TEST.leastContrast / 2) * noise)) return undefined;

    // A first outline shows which rows are the surroundings. The plane through those gives the final one.
    const first = this.outline(seed, (row) => level(row) - floor, top - floor, noise);
    const rough = first && this.compare(first, level, floor, noise);
    if (!rough) return undefined;
    const rows = this.outline(seed, rough.height, rough.contrast, rough.scatter) ?? first;
    const found = this.compare(rows, rough.height, 0, noise);
    if (!found) return undefined;

    const { height, contrast, scatter, leverage, steps, around } = found;
    const { base, perRow } = REGION_TEST.leastSquaredScore;
    const squaredScore = (Math.min(contrast, meanOf(rows, height)) / scatter) ** 2 / (1 / rows.length + leverage);
    // What the surroundings have beyond noise. Where they are flat, a particle that the beam has blurred needs less of an edge.
    const waviness = Math.sqrt(Math.max(0, scatter ** 2 - noise ** 2));
    const isPatch =
      rows.length >= size.least &&
      contrast >= REGION_TEST.leastContrast * scatter &&
      squaredScore >= base + perRow * rows.length &&
      this.borderStep(rows, height) >=
        Math.max(REGION_TEST.sharpness * contrast, REGION_TEST.leastContrast * waviness) &&
      steps.filter((step) => step > contrast / 2).length <= REGION_TEST.speckle * steps.length;
    return isPatch ? { rows, around, contrast: contrast / scatter } : undefined;
  }

  private around(rows: number[]): number[] {
    const known: Level = (row) => this.field.values[row];
    return ringsAround(rows, known, this.neighbourhood, this.size.around, this.size.across);
  }

  /**
   * Takes the highest row that touches those taken, until they are too many for a patch. The lowest of them is the
   * `floor`, the level at which the patch joins its surroundings. The `top` is reached by enough rows for a patch.
   */
  private flood(seed: number, level: Level): { top: number; floor: number } {
    const stepsTo = new Map([[seed, 0]]);
    const [shore, shoreLevels] = [[seed], [level(seed)]];
    const taken: number[] = [];
    while (shore.length > 0 && taken.length < 2 * this.size.most) {
      let best = 0;
      for (let at = 1; at < shore.length; at++) if (shoreLevels[at] > shoreLevels[best]) best = at;
      const [row] = shore.splice(best, 1);
      taken.push(shoreLevels.splice(best, 1)[0]);
      const steps = (stepsTo.get(row) as number) + 1;
      if (steps > 2 * this.size.across) break;
      for (const other of this.neighbourhood.touching(row)) {
        const own = stepsTo.has(other) ? NaN : level(other);
        if (Number.isNaN(own)) continue;
        stepsTo.set(other, steps);
        shore.push(other);
        shoreLevels.push(own);
      }
    }
    // The flood may go on into something higher, which is no part of this patch.
    return { top: Math.min(...taken.slice(0, this.size.least)), floor: Math.min(...taken) };
  }

  /** The rows above the patch's edge that are joined to the seed; undefined if they are too many or reach too far. */
  private outline(seed: number, height: Level, contrast: number, scatter: number): number[] | undefined {
    const { deviations, fraction } = REGION_TEST.edge;
    const edge = Math.max(fraction * contrast, Math.min(contrast / 2, deviations * scatter));
    if (!(height(seed) > edge)) return undefined;
    const stepsTo = new Map([[seed, 0]]);
    for (const [row, steps] of stepsTo) {
      if (stepsTo.size > this.size.most || steps >= this.size.across) return undefined;
      for (const other of this.neighbourhood.touching(row))
        if (height(other) > edge && !stepsTo.has(other)) stepsTo.set(other, steps + 1);
    }
    return [...stepsTo.keys()];
  }

  /** Measures `rows` from a plane through the rows around them. Of several phases there, the one at `floor` counts. */
  private compare(rows: number[], level: Level, floor: number, noise: number): Comparison | undefined {
    const all = this.around(rows);
    const { fraction, rows: least } = REGION_TEST.leastAround;
    if (all.length < least) return undefined;
    const steps = stepsAmong(all, level, this.neighbourhood);
    const gap = REGION_TEST.phaseGap * Math.max(noise, (MAD_TO_SD * median(steps)) / Math.SQRT2 || 0);
    const around = phaseAt(floor, all, level, gap);
    if (around.length < Math.max(least, fraction * all.length)) return undefined;
    const plane = planeThrough(around, level, this.neighbourhood);
    const height: Level = (row) => level(row) - plane.at(row);
    // The plane took up to three degrees of freedom.
    const local = trimmedScale(around.map(height)) * Math.sqrt(around.length / (around.length - 3));
    const scatter = Math.max(local, median(rows.map((row) => noiseAt(this.field, this.scales, row))));
    return { height, contrast: median(rows.map(height)), scatter, leverage: plane.leverage(rows), steps, around };
  }

  /** The mean fall from a row of the patch to a touching row outside it. */
  private borderStep(rows: number[], height: Level): number {
    const falls = rows.flatMap((row) =>
      this.neighbourhood
        .touching(row)
        .filter((other) => !rows.includes(other) && !Number.isNaN(height(other)))
        .map((other) => height(row) - height(other)),
    );
    return meanOf(falls, (fall) => fall);
  }
}

interface Comparison {
  /** Above the plane through the surroundings. */
  height: Level;
  contrast: number;
  scatter: number;
  leverage: number;
  steps: number[];
  around: number[];
}
