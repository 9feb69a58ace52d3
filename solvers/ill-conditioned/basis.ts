import { HostKernel, type HostRoutine } from "../../kernels/host-kernel.js";
import { type Kernel, triangle } from "../../kernels/kernel.js";
import { LAYOUT } from "../../kernels/packed-spectra.js";
import { addTimes, lengthOf } from "../../shared/numerics/gram-schmidt.js";
import type { Centred } from "./centred-powers.js";
import { flatDirections } from "./flat-directions.js";
import { type Curve, directionsAt, type Place } from "./host-problem.js";

/** Directions in the space of the parameters, along which the columns of J are orthonormal or nothing. */
export interface Basis {
  /** One for each free parameter. It is zero for one that is held, or whose direction is flat. */
  directions: Float64Array[];
  flat: Float64Array[];
}

/** A fitted curve, and its slopes along the directions of a basis. */
export type CurveInBasis = Curve & { basis: Basis };

export function curveInBasis({ problem, toOwn }: Centred, place: Place): CurveInBasis {
  const { parameters, model, columns } = place;
  const size = columns.length;
  const directions: Float64Array[] = columns.map(() => new Float64Array(size));
  const slopes = columns.map(() => new Float64Array(model.length));
  for (const { leader, weights } of directionsAt(problem, place).firm) {
    directions[leader] = toOwn(weights);
    for (const [j, weight] of weights.entries()) addTimes(weight, place.slopes[j], slopes[leader]);
  }
  const flat = flatDirections(problem, place).map(({ weights }) => toOwn(weights));
  for (const [j, column] of columns.entries()) {
    const isInside = parameters[j] > problem.lower[j] && parameters[j] < problem.upper[j];
    if (isInside && lengthOf(column) === 0) flat.push(new Float64Array(size).with(j, 1));
  }
  return { model, slopes, basis: { directions, flat } };
}

/**
 * Stands for `kernel` about one fitted place a spectrum. It is linear, and its free parameters are the distances from
 * that place along the basis. Whatever measures information with a kernel can so measure it with no digit lost.
 */
export function kernelInBases({ device, model }: Kernel, curves: ReadonlyMap<number, Curve>): Kernel {
  const { loss, freeCount, parameterCount } = model;
  const curveOf = (spectrum: number, parameters: Float64Array, pair: number): Curve => {
    const { model: fitted, slopes } = curves.get(spectrum) as Curve;
    const moved = fitted.slice();
    for (const [j, slope] of slopes.entries()) addTimes(parameters[pair * parameterCount + j], slope, moved);
    return { model: moved, slopes };
  };
  const curve: HostRoutine = (count, spectra, parameters, layout, _values, results, stride) => {
    for (let pair = 0; pair < count; pair++) {
      const points = layout[spectra[pair] * LAYOUT.size + LAYOUT.points];
      results.set(curveOf(spectra[pair], parameters, pair).model.subarray(0, points), pair * stride);
    }
  };
  const products =
    (free: number): HostRoutine =>
    (count, spectra, parameters, layout, values, results, stride) => {
      const row = new Float64Array(free + 1);
      results.fill(0, 0, count * stride);
      for (let pair = 0; pair < count; pair++) {
        const { model: fitted, slopes } = curveOf(spectra[pair], parameters, pair);
        const at = spectra[pair] * LAYOUT.size;
        for (let i = 0; i < layout[at + LAYOUT.points]; i++) {
          const measured = values[layout[at + LAYOUT.measured] + i];
          const weight = values[layout[at + LAYOUT.weight] + i];
          const root = loss?.at(fitted[i], measured, weight) ?? [weight * (fitted[i] - measured), weight];
          for (let j = 0; j < free; j++) row[j] = root[1] * slopes[j][i];
          row[free] = root[0];
          for (let j = 0; j <= free; j++)
            for (let k = 0; k <= j; k++) results[pair * stride + triangle(j) + k] += row[j] * row[k];
        }
      }
    };
  return new HostKernel(
    { ...device, precision: "double" },
    model,
    { curve, cost: products(0), normal: products(freeCount) },
    0,
  );
}
