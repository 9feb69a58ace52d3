import { cText } from "../../c-text.js";
import { optionalRoutines, type Routines } from "../library.js";

const WIDEST_VECTOR = 8;
/** No scan takes fewer points: they must fill a vector, and leave a neighbour at each end. */
const LEAST_SCANNED = WIDEST_VECTOR + 2;

const DECLARATIONS = {
  copyFloats: "int fitmill_copy_floats(float *, int64_t, double *, int)",
  line: "void fitmill_line(double *, int, double, double, double *)",
  aboveBackground: "void fitmill_above_background(double *, double *, int, double *, double *)",
  subtractLorentzian: "void fitmill_subtract_lorentzian(double *, int, double, double, double, double *)",
  medianBend: "double fitmill_median_bend(double *, int, double *)",
  raisedTops: "int fitmill_raised_tops(double *, int, int, double, int *)",
};

/** Undefined where this machine cannot build or load the library. */
export function loadNativeScans(): NativeScans | undefined {
  const routines = optionalRoutines(cText("cpu/vector.h", "cpu/scans/scans.c"), DECLARATIONS);
  return routines && new NativeScans(routines);
}

/** The passes over a whole spectrum that come before its fit. Each gives the same bits as its caller's own loop. */
export class NativeScans {
  private readonly extremes = new Float64Array(2);
  private sizes = new Float64Array(0);
  private tops = new Int32Array(0);

  constructor(private readonly routines: Routines<keyof typeof DECLARATIONS>) {}

  /** Itself, unless the spectrum is too short for it. */
  forPoints(count: number): NativeScans | undefined {
    return count >= LEAST_SCANNED ? this : undefined;
  }

  /** Fills `to` from `from`, starting at `at`, and says whether all the values are finite. */
  isFiniteCopy(from: Float32Array, at: number, to: Float64Array): boolean {
    return at + to.length <= from.length && this.routines.copyFloats(from, at, to, to.length) === 1;
  }

  line(x: Float64Array, intercept: number, slope: number, curve: Float64Array): void {
    this.routines.line(x, x.length, intercept, slope, curve);
  }

  /** Writes y less the background, without one-point spikes. Returns the highest and the lowest of that and zero. */
  aboveBackground(y: Float64Array, background: Float64Array, result: Float64Array): Float64Array {
    this.routines.aboveBackground(y, background, y.length, result, this.extremes);
    return this.extremes;
  }

  subtractLorentzian(x: Float64Array, height: number, centre: number, width: number, values: Float64Array): void {
    const square = (width * width) / 4;
    this.routines.subtractLorentzian(x, x.length, height * square, centre, square, values);
  }

  /** The median size of the second differences. */
  medianBend(y: Float64Array): number {
    if (this.sizes.length < y.length + WIDEST_VECTOR) this.sizes = new Float64Array(y.length + WIDEST_VECTOR);
    return this.routines.medianBend(y, y.length, this.sizes);
  }

  /** The local maxima that are over `least` above a point `width` away, and all points near the ends, in order. */
  raisedTops(y: Float64Array, width: number, least: number): Int32Array {
    if (this.tops.length < y.length) this.tops = new Int32Array(y.length);
    return this.tops.subarray(0, this.routines.raisedTops(y, y.length, Math.min(width, y.length), least, this.tops));
  }
}
