// What the dimensions of a signal mean: which is the spectrum, and what was scanned along the others.

import { ReadError } from "../../shared/errors.js";
import { checkPoints } from "../limits.js";
import type { ReadOptions } from "../reader.js";
import {
  attribute,
  checkArray,
  isNumberArray,
  membersOf,
  type NumberArray,
  nameOf,
  product,
  readNumbers,
  shapeOf,
} from "./items.js";
import type { Signal } from "./signals.js";
import type { Hdf5Tree } from "./tree.js";

/** Their positions are held in memory. */
const MOST_SPECTRA = 1 << 27;

const SPECTRAL_NAME = /energ|wave|lambda|shift|theta|tth|radial|freq|^q($|_)|^e$|tof|flight|binning|spacing/i;
const SPECTRAL_UNIT = /^([mk]?ev|(1\/|per )(cm|nm|a|å|angstrom)|(cm|nm|a|å|angstrom)\^?-1|[kmgt]?hz)$/i;

/** A value for each spectrum, stored along some of the signal's dimensions. */
export interface Variable {
  values: ArrayLike<number>;
  dimensions: number[];
}

/** What changes from one spectrum to the next. */
export interface Scan {
  variables: Map<string, Variable>;
  mapShape?: [number, number];
}

export interface Layout extends Scan {
  spectral: number;
  x: Float64Array;
  xUnit: string | null;
  sigma?: NumberArray;
  notes: string[];
  warnings: string[];
}

/** An array beside the signal, and the signal's dimensions that it runs along. */
interface Coordinate {
  array: NumberArray;
  dimensions: number[];
  /** Named as an axis, and not merely of a length that fits. */
  isAxis: boolean;
}

export const unitOf = (array: NumberArray): string | undefined => attribute(array, "units", "unit")[0] || undefined;

function placeOf(array: NumberArray, { array: signal, group }: Signal, listed: string[]): Coordinate | undefined {
  const [shape, own, name] = [shapeOf(signal), shapeOf(array), nameOf(array)];
  // One longer is a list of bin edges.
  const fits = (dimensions: number[]): boolean =>
    dimensions.length === own.length &&
    dimensions.every((d, i) => own[i] === shape[d] || (own.length === 1 && own[0] === shape[d] + 1));
  const [oldStyle] = attribute(array, "axis").map(Number);
  const stated = [
    attribute(group, `${name}_indices`).flatMap((text) => text.split(/[\s,]+/).map(Number)),
    [listed.indexOf(name)],
    // The old attribute counts from 1, and writers disagree on the end that it counts from.
    [oldStyle - 1],
    [shape.length - oldStyle],
  ].find(fits);
  if (stated) return { array, dimensions: stated, isAxis: true };
  const starts = [...shape.keys()].filter((start) => own.every((length, i) => length === shape[start + i]));
  return starts.length === 1 && own.length < shape.length
    ? { array, dimensions: own.map((_, i) => starts[0] + i), isAxis: false }
    : undefined;
}

function valuesOf(file: string, { array, dimensions }: Coordinate, shape: number[]): Float64Array {
  const values = Float64Array.from(readNumbers(file, array));
  const areEdges = dimensions.length === 1 && values.length === shape[dimensions[0]] + 1;
  return areEdges ? centresOf(values) : values;
}

export function centresOf(edges: ArrayLike<number>): Float64Array {
  return new Float64Array(edges.length - 1).map((_, i) => (edges[i] + edges[i + 1]) / 2);
}

/** `sample_x`, `samx` and `x` are all `map_x`. */
function variableName(array: NumberArray): string {
  const name = nameOf(array);
  const letter =
    /^(?:.*[_ ]|sam(?:ple)?|stage|pos)?([xyz])(?:_?(?:pos(?:itions?)?|axis|set|value))?$|^.*[a-z]([XYZ])$/.exec(name) ??
    /^([XYZ])$/.exec(name);
  return letter ? `map_${(letter[1] ?? letter[2]).toLowerCase()}` : name;
}

async function named(
  file: string,
  tree: Hdf5Tree,
  signal: Signal,
  key: string,
  path: string | number,
): Promise<NumberArray> {
  const item = typeof path === "string" ? ((await tree.get(path, signal.group)) ?? (await tree.get(path))) : undefined;
  if (isNumberArray(item)) return item;
  throw new ReadError(
    file,
    signal.array.path,
    `"${key}" must name an array of numbers in the file, and ${path} is none.`,
  );
}

function spectralAxis(file: string, signal: Signal, coordinates: Coordinate[]): Coordinate | undefined {
  const last = shapeOf(signal.array).length - 1;
  const lines = coordinates.filter(
    ({ dimensions, array }) => dimensions.length === 1 && (shapeOf(array)[0] > 1 || last === 0),
  );
  const looksSpectral = ({ array }: Coordinate): boolean =>
    SPECTRAL_NAME.test(nameOf(array)) || SPECTRAL_UNIT.test(unitOf(array) ?? "");
  const spectral = lines.filter(looksSpectral).sort((a, b) => +b.isAxis - +a.isAxis);
  const lastAxes = lines.filter(({ dimensions }) => dimensions[0] === last);
  const onLast = lastAxes.find(({ isAxis }) => isAxis) ?? spectral.find((each) => lastAxes.includes(each));
  if (spectral.length === 0 || attribute(signal.array, "interpretation")[0] === "spectrum")
    return onLast ?? (lastAxes.length === 1 ? lastAxes[0] : undefined);
  // The last dimension is the usual place, so a scanned energy does not outrank the diffraction angle there.
  if (spectral.some((each) => lastAxes.includes(each))) return onLast;
  if (spectral.every(({ dimensions }) => dimensions[0] === spectral[0].dimensions[0])) return spectral[0];
  throw new ReadError(
    file,
    signal.array.path,
    `the spectra could run along ${spectral.map(({ array }) => nameOf(array)).join(" or ")}. Set "x" to one in the recipe's data entry.`,
  );
}

export function listedAxes({ array, group }: Signal): string[] {
  return [...attribute(group, "axes", "I_axes"), ...attribute(array, "axes")]
    .flatMap((text) => text.split(/[:,]/))
    .map((name) => name.trim());
}

async function siblingsOf(tree: Hdf5Tree, { array, group }: Signal): Promise<NumberArray[]> {
  return (await membersOf(tree, group)).filter(isNumberArray).filter(({ path }) => path !== array.path);
}

async function findCoordinates(tree: Hdf5Tree, signal: Signal): Promise<Coordinate[]> {
  const listed = listedAxes(signal);
  const siblings = await siblingsOf(tree, signal);
  const coordinates = siblings.flatMap((sibling) => placeOf(sibling, signal, listed) ?? []);
  return coordinates.sort(
    (a, b) => +listed.includes(nameOf(b.array)) - +listed.includes(nameOf(a.array)) || +b.isAxis - +a.isAxis,
  );
}

export async function findSigma(
  file: string,
  tree: Hdf5Tree,
  signal: Signal,
  options: ReadOptions,
  moreNames: string[] = [],
): Promise<NumberArray | undefined> {
  const { array } = signal;
  const shape = shapeOf(array);
  const siblings = await siblingsOf(tree, signal);
  const errorNames = [
    ...attribute(array, "uncertainties", "uncertainty"),
    `${nameOf(array)}_errors`,
    `${nameOf(array)}_error`,
    "errors",
    "sigma",
    ...moreNames,
  ];
  const isLikeSignal = (other: NumberArray): boolean => shapeOf(other).join() === shape.join();
  const usual = errorNames
    .map((name) => siblings.find((each) => nameOf(each) === name && isLikeSignal(each)))
    .find(Boolean);
  const sigma =
    options.sigma === false
      ? undefined
      : options.sigma === undefined
        ? usual
        : await named(file, tree, signal, "sigma", options.sigma);
  if (sigma && !isLikeSignal(sigma))
    throw new ReadError(file, sigma.path, `sigma must have the shape of ${array.path}.`);
  return sigma;
}

/** `across` are the dimensions that one spectrum spans. */
export async function findScan(file: string, tree: Hdf5Tree, signal: Signal, across: number[]): Promise<Scan> {
  const shape = shapeOf(signal.array);
  checkPoints(file, signal.array.path, product(across.map((d) => shape[d])));
  checkArray(file, signal.array);
  if (product(shape.filter((_, d) => !across.includes(d))) > MOST_SPECTRA)
    throw new ReadError(file, signal.array.path, `a data set may have at most ${MOST_SPECTRA} spectra.`);
  const coordinates = await findCoordinates(tree, signal);
  const variables = new Map<string, Variable>();
  for (const coordinate of coordinates.filter(({ dimensions }) => !dimensions.some((d) => across.includes(d)))) {
    const name = variables.has(variableName(coordinate.array))
      ? nameOf(coordinate.array)
      : variableName(coordinate.array);
    variables.set(name, { values: valuesOf(file, coordinate, shape), dimensions: coordinate.dimensions });
  }
  const scanned = [...shape.keys()].filter((dimension) => !across.includes(dimension) && shape[dimension] > 1);
  let mapShape: [number, number] | undefined;
  if (scanned.length === 2) {
    // Without named positions the slower dimension is y, as in an image.
    const isXSlow = variables.get("map_x")?.dimensions.join() === String(scanned[0]);
    const [slow, fast] = isXSlow ? ["map_x", "map_y"] : ["map_y", "map_x"];
    for (const [name, dimension] of [
      [fast, scanned[1]],
      [slow, scanned[0]],
    ] as const) {
      if (!variables.has(name))
        variables.set(name, { values: new Float64Array(shape[dimension]).map((_, i) => i), dimensions: [dimension] });
    }
    mapShape = isXSlow ? [shape[scanned[0]], shape[scanned[1]]] : [shape[scanned[1]], shape[scanned[0]]];
  }
  return { variables, mapShape };
}

export async function layOut(file: string, tree: Hdf5Tree, signal: Signal, options: ReadOptions): Promise<Layout> {
  const { array } = signal;
  const shape = shapeOf(array);
  if (shape.includes(0)) throw new ReadError(file, array.path, "it is empty.");
  const coordinates = await findCoordinates(tree, signal);

  let axis: Coordinate | undefined;
  if (options.x === undefined) axis = spectralAxis(file, signal, coordinates);
  else {
    const chosen = await named(file, tree, signal, "x", options.x);
    const [length] = shapeOf(chosen);
    const guess = shape.includes(length) ? shape.lastIndexOf(length) : shape.lastIndexOf(length - 1);
    axis = coordinates.find((each) => each.array.path === chosen.path) ?? {
      array: chosen,
      dimensions: [guess],
      isAxis: true,
    };
    if (shapeOf(chosen).length !== 1 || axis.dimensions[0] < 0) {
      throw new ReadError(
        file,
        chosen.path,
        `its shape, (${shapeOf(chosen).join(", ")}), is no axis of (${shape.join(", ")}).`,
      );
    }
  }
  const spectral = axis?.dimensions[0] ?? shape.length - 1;

  const sigma = await findSigma(file, tree, signal, options);
  const { variables, mapShape } = await findScan(file, tree, signal, [spectral]);
  const read = `y is ${array.path} (${shape.join(", ")}), with spectra along dimension ${spectral}`;
  return {
    spectral,
    x: axis ? valuesOf(file, axis, shape) : new Float64Array(shape[spectral]).map((_, i) => i),
    xUnit: (axis && unitOf(axis.array)) ?? null,
    sigma,
    variables,
    mapShape,
    notes: [`${read}${axis ? `; x is ${axis.array.path}` : ""}${sigma ? `; sigma is ${sigma.path}` : ""}.`],
    warnings: axis
      ? []
      : [`No axis was found for ${array.path}, so x is 0, 1, 2… Set "x" to the data set that holds it.`],
  };
}
