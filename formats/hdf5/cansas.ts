// NXcanSAS curves and images as batches. Each frame of a stack is a spectrum.
import type { SpectrumBatch } from "../../shared/spectra.js";
import { sliceBatch } from "../../shared/spectra.js";
import type { ReadOptions } from "../reader.js";
import { knownSigma, scatteringAxes } from "../scattering/axes.js";
import type { CansasLayout, Field } from "./cansas-layout.js";
import { type NumberArray, product, readNumbers, shapeOf } from "./items.js";
import { centresOf } from "./layout.js";
import { lengthsOf, type Ranges, readRows, slicesOf, variablesIn } from "./slices.js";

export function* cansasBatches(
  file: string,
  array: NumberArray,
  layout: CansasLayout,
  options: ReadOptions,
): Iterable<SpectrumBatch> {
  const { across, sigma, mask } = layout;
  const shape = shapeOf(array);
  const points = product(across.map((d) => shape[d]));
  const fields = Object.entries(layout.axes);
  const isShared = fields.every(([, { dimensions }]) => dimensions.every((d) => across.includes(d)));
  let shared: SpectrumBatch["axes"] | undefined;
  for (const ranges of slicesOf(array, across)) {
    const axesOfRows = (rows: Ranges): ((row: number) => SpectrumBatch["axes"]) => {
      const columns = fields.map(([, field]) => spread(file, field, rows, across));
      return (row) => {
        const stored = fields.map(([name, { unit }], i) => [
          name,
          { values: columns[i].subarray(row * points, (row + 1) * points), unit },
        ]);
        return scatteringAxes(Object.fromEntries(stored), options.scattering, { file, place: array.path });
      };
    };
    const y = readRows(file, array, ranges, across);
    if (mask) for (const [at, flag] of spread(file, mask, ranges, across).entries()) if (flag !== 0) y[at] = NaN;
    const batch: SpectrumBatch = {
      count: y.length / points,
      points,
      axes: {},
      y,
      sigma: knownSigma(sigma && readRows(file, sigma, ranges, across)),
      variables: variablesIn(layout.variables, shape, ranges, across),
    };
    if (isShared) {
      shared ??= axesOfRows(shape.map((length, d) => [0, across.includes(d) ? length : 1]))(0);
      yield { ...batch, axes: shared };
      continue;
    }
    const axesOf = axesOfRows(ranges);
    for (let row = 0; row < batch.count; row++) yield { ...sliceBatch(batch, row, row + 1), axes: axesOf(row) };
  }
}

/** A field's value at each point of each spectrum of a slice. */
function spread(file: string, field: Field, ranges: Ranges, across: number[]): Float64Array {
  const values = readField(file, field, ranges);
  const lengths = lengthsOf(ranges);
  const { dimensions } = field;
  const strideOf = (dimension: number): number =>
    dimensions.includes(dimension)
      ? product(dimensions.slice(dimensions.indexOf(dimension) + 1).map((d) => lengths[d]))
      : 0;
  const order = [...[...lengths.keys()].filter((d) => !across.includes(d)), ...across];
  const strides = order.map(strideOf);
  const spreadOut = new Float64Array(product(lengths));
  let filled = 0;
  const fill = (level: number, from: number): void => {
    for (let i = 0; i < lengths[order[level]]; i++) {
      if (level === order.length - 1) spreadOut[filled++] = values[from + i * strides[level]];
      else fill(level + 1, from + i * strides[level]);
    }
  };
  fill(0, 0);
  return spreadOut;
}

function readField(file: string, { array, dimensions, component, areEdges }: Field, ranges: Ranges): ArrayLike<number> {
  if (shapeOf(array).length === 0) return [Number(array.entity.value)];
  if (areEdges) return centresOf(readNumbers(file, array));
  const own = dimensions.map((d) => ranges[d]);
  return readNumbers(file, array, component === undefined ? own : [[component, component + 1], ...own]);
}
