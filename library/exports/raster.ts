import { arrangementOf, type Grid } from "../../analysis/arrangement.js";
import { nearestIndex } from "../../shared/numerics/interpolation.js";

/** Beyond this, an image of scattered sites is nearly all holes. */
const MOST_CELLS_PER_SITE = 16;

/** A map as an image. */
export interface Raster extends Grid {
  /** The values by rows of y, NaN where there is no pixel. */
  arrange(values: Float64Array): Float64Array;
}

/** The image that these positions make, or why there is none. */
export function rasterOf(x: Float64Array, y: Float64Array): Raster | string {
  if (x.some(Number.isNaN) || y.some(Number.isNaN)) return "its spectra have no map positions";
  const arrangement = arrangementOf(x.length, ["map_x", "map_y"], (name) => (name === "map_x" ? x : y));
  // A line scan or a wafer's sites are no grid, but can still be written with a row and a column for each position.
  const { xs, ys } = (arrangement.kind === "map" && arrangement.grid) || { xs: ascending(x), ys: ascending(y) };
  if (xs.length * ys.length > MOST_CELLS_PER_SITE * x.length) return "its sites do not lie on a grid";
  const cells = x.map((_, site) => nearestIndex(ys, y[site]) * xs.length + nearestIndex(xs, x[site]));
  if (new Set(cells).size < cells.length) return "several of its rows share a position";
  const arrange = (values: Float64Array): Float64Array => {
    const arranged = new Float64Array(xs.length * ys.length).fill(NaN);
    for (const [site, cell] of cells.entries()) arranged[cell] = values[site];
    return arranged;
  };
  return { xs, ys, arrange };
}

function ascending(positions: Float64Array): Float64Array {
  return Float64Array.from(new Set(positions)).sort();
}
