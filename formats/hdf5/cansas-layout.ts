// NXcanSAS: which groups hold scattering data, and how q, its resolution and the mask lie over the intensity.
import type { Dataset, Group } from "h5wasm";
import { ReadError } from "../../shared/errors.js";
import type { ReadOptions } from "../reader.js";
import { attribute, isNumberArray, membersOf, type NumberArray, nameOf, shapeOf } from "./items.js";
import { findScan, findSigma, listedAxes, type Scan, unitOf } from "./layout.js";
import type { Signal } from "./signals.js";
import { type Hdf5Tree, type Item, isGroup } from "./tree.js";

/** Integers, floats, and the enumeration that stands for booleans. */
const FIELD_CLASSES = [0, 1, 8];
const ENTRY_CLASSES = ["SASentry", "NXentry", "NXsubentry"];
const DEEPEST_ENTRY = 2;
const Q_NAME = /^q[xyz]?$/i;

/** An array that runs along some of the intensity's dimensions, and holds for all places on the others. */
export interface Field {
  array: NumberArray;
  dimensions: number[];
  /** Of a vector, which has one more dimension in front. */
  component?: number;
  areEdges: boolean;
  unit?: string;
}

export interface CansasLayout extends Scan {
  across: number[];
  axes: Record<string, Field>;
  sigma?: NumberArray;
  mask?: Field;
  warnings: string[];
}

const classesOf = (group: Item): string[] =>
  ["canSAS_class", "SAS_class", "NX_class"].flatMap((key) => attribute(group, key));
const signalName = (group: Item): string => attribute(group, "signal")[0] || "I";
const listIn = (item: Item, ...keys: string[]): string[] =>
  attribute(item, ...keys)
    .flatMap((text) => text.split(/[\s,:]+/))
    .filter(Boolean);

export function isCansas({ array, group }: Signal): boolean {
  return classesOf(group).includes("SASdata") && nameOf(array) === signalName(group);
}

/** The intensity of every SASdata group, in the order that the file lists them. */
export async function cansasSignals(file: string, tree: Hdf5Tree, parent: Item<Group>, depth = 0): Promise<Signal[]> {
  const signals: Signal[] = [];
  for (const group of (await membersOf(tree, parent)).filter(isGroup)) {
    const classes = classesOf(group);
    if (classes.includes("SASdata")) {
      const array = await tree.get(signalName(group), group);
      if (!isNumberArray(array))
        throw new ReadError(file, group.path, `it has no array of numbers named ${signalName(group)}.`);
      signals.push({ array, group });
    } else if (depth < DEEPEST_ENTRY && classes.some((name) => ENTRY_CLASSES.includes(name)))
      signals.push(...(await cansasSignals(file, tree, group, depth + 1)));
  }
  return signals;
}

export async function layOutCansas(
  file: string,
  tree: Hdf5Tree,
  signal: Signal,
  options: ReadOptions,
): Promise<CansasLayout> {
  const { array, group } = signal;
  const shape = shapeOf(array);
  if (shape.includes(0)) throw new ReadError(file, array.path, "it is empty.");
  const members = (await membersOf(tree, group)).filter(
    (item): item is NumberArray => !isGroup(item) && FIELD_CLASSES.includes((item.entity as Dataset).metadata.type),
  );
  const member = (...names: string[]): NumberArray | undefined =>
    names.map((name) => members.find((each) => nameOf(each).toLowerCase() === name.toLowerCase())).find(Boolean);
  const [q, qx, qy] = [member("Q"), member("Qx"), member("Qy")];
  const main = qx && qy ? qx : q;
  if (!main) throw new ReadError(file, group.path, "it has neither Q, nor Qx and Qy.");

  const listed = listedAxes(signal);
  const stated = listed.length === shape.length ? [...shape.keys()].filter((d) => Q_NAME.test(listed[d])) : [];
  const qShape = shapeOf(main);
  const isVector =
    main === q &&
    qShape.length > 1 &&
    [2, 3].includes(qShape[0]) &&
    (qShape.length > shape.length || (stated.length === 2 && qShape.length === 3));
  const isImage = main === qx || isVector;
  const across = stated.length > 0 ? stated : unlistedAcross(signal, main, isImage);
  if (across.some((dimension, i) => dimension !== across[0] + i))
    throw new ReadError(file, array.path, "its dimensions of q must be next to one another.");

  const place = (item: NumberArray, component?: number): Field => {
    const own = shapeOf(item).slice(component === undefined ? 0 : 1);
    const indices = (name: string): number[] => listIn(group, `${name}_indices`).map(Number);
    const areEdges = ([first, second]: number[]): boolean =>
      Q_NAME.test(nameOf(item)) &&
      across.includes(first) &&
      second === undefined &&
      shapeOf(item).join() === `${shape[first] + 1}`;
    const fits = (dimensions: number[]): boolean =>
      areEdges(dimensions) || (dimensions.length === own.length && dimensions.every((d, i) => own[i] === shape[d]));
    const candidates = [indices(nameOf(item)), [listed.indexOf(nameOf(item))], across, [...shape.keys()], indices("Q")];
    const dimensions = own.every((length) => length === 1) ? [] : candidates.find(fits);
    if (dimensions) return { array: item, dimensions, component, areEdges: areEdges(dimensions), unit: unitOf(item) };
    throw new ReadError(
      file,
      item.path,
      `its shape, (${shapeOf(item).join(", ")}), does not fit that of ${nameOf(array)}, (${shape.join(", ")}).`,
    );
  };

  const warnings: string[] = [];
  const resolutions = listIn(main, "resolutions", "uncertainties", "uncertainty");
  const maskNames = attribute(group, "mask");
  for (const name of [...resolutions, ...maskNames, ...listIn(array, "uncertainties", "uncertainty")])
    if (name && !member(name)) warnings.push(`${group.path} names ${name}, but does not hold it.`);
  const spread = {
    dq: member(...resolutions.filter((name) => !/^dQ[lw]$/i.test(name)), "Qdev", "dQ"),
    slit_length: member("dQl"),
    slit_width: member("dQw"),
  };
  const axes: Record<string, Field> = isVector
    ? { qx: place(main, 0), qy: place(main, 1) }
    : qx && qy
      ? { qx: place(qx), qy: place(qy) }
      : { q: place(main) };
  if (!across.every((d) => shape[d] === 1 || Object.values(axes).some(({ dimensions }) => dimensions.includes(d))))
    throw new ReadError(file, main.path, `it does not give the q of every point of ${nameOf(array)}.`);
  if (isImage && (spread.dq || member("Qxdev", "dQx"))) warnings.push("The resolution of an image is not used.");
  for (const [name, item] of Object.entries(isImage ? {} : spread)) if (item) axes[name] = place(item);

  const mask = member(...maskNames, "Mask");
  const errorNames = [...attribute(group, "I_uncertainties", "I_uncertainty"), "Idev"];
  const sigma = await findSigma(file, tree, signal, options, errorNames);
  const misfit =
    !sigma && options.sigma !== false && member(...listIn(array, "uncertainties", "uncertainty"), ...errorNames);
  if (misfit) throw new ReadError(file, misfit.path, `sigma must have the shape of ${array.path}.`);
  return { across, axes, sigma, mask: mask && place(mask), warnings, ...(await findScan(file, tree, signal, across)) };
}

/** Without `I_axes`: an image is the last two dimensions, and a curve lies where `Q_indices` ends, or else last. */
function unlistedAcross({ array, group }: Signal, q: NumberArray, isImage: boolean): number[] {
  const shape = shapeOf(array);
  if (isImage) return [...shape.keys()].slice(-2);
  const indices = listIn(group, "Q_indices")
    .map(Number)
    .filter((index) => index in shape);
  const matching = shapeOf(q).length === 1 ? shape.lastIndexOf(shapeOf(q)[0]) : -1;
  return [indices.at(-1) ?? (matching >= 0 ? matching : shape.length - 1)];
}
