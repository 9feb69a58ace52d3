// Which data sets of a file are the spectra.
import { posix } from "node:path";
import type { Group } from "h5wasm";
import { ReadError } from "../../shared/errors.js";
import { attribute, isNumberArray, membersOf, type NumberArray, nameOf, shapeOf } from "./items.js";
import { type Hdf5Tree, type Item, isGroup } from "./tree.js";

const MOST_GROUPS = 5000;
const DEEPEST = 12;
const MOST_LISTED = 20;
const SIDE_DATA = /(^|_)(errors?|sigma|uncertaint\w+|mask)$|dev$/i;

export interface Signal {
  array: NumberArray;
  group: Item<Group>;
}

const sizeOf = (array: NumberArray): number => shapeOf(array).reduce((product, length) => product * length, 1);

/** The signal of an NXdata group: by the group's attribute, by a data set's, by the name `data`, or as its one largest array. */
async function signalIn(tree: Hdf5Tree, group: Item<Group>): Promise<Signal | undefined> {
  const [named] = attribute(group, "signal");
  const stated = named ? await tree.get(named, group) : undefined;
  if (isNumberArray(stated)) return { array: stated, group };
  const arrays = (await membersOf(tree, group)).filter(isNumberArray).filter((array) => !SIDE_DATA.test(nameOf(array)));
  const largest = arrays.filter((array) => arrays.every((other) => other === array || sizeOf(other) < sizeOf(array)));
  const array =
    arrays.find((each) => attribute(each, "signal")[0] === "1") ??
    arrays.find((each) => nameOf(each) === "data") ??
    largest[0];
  return array && { array, group };
}

/** Hard links can make a file endless, so the walk is bounded. */
async function allGroups(tree: Hdf5Tree, root: Item<Group>): Promise<Item<Group>[]> {
  const groups = [root];
  for (let i = 0; i < groups.length && groups.length < MOST_GROUPS; i++) {
    if (groups[i].path.split("/").length <= DEEPEST) groups.push(...(await membersOf(tree, groups[i])).filter(isGroup));
  }
  return groups;
}

async function offered(tree: Hdf5Tree, top: Item<Group>): Promise<Signal[]> {
  const groups = await allGroups(tree, top);
  const signals: Signal[] = [];
  for (const group of groups.filter((each) => attribute(each, "NX_class")[0] === "NXdata")) {
    const signal = await signalIn(tree, group);
    if (signal) signals.push(signal);
  }
  if (signals.length > 0) return signals;
  for (const group of groups)
    for (const array of (await membersOf(tree, group)).filter(isNumberArray)) signals.push({ array, group });
  const stacks = signals.filter(({ array }) => shapeOf(array).length > 1 && !SIDE_DATA.test(nameOf(array)));
  return stacks.length > 0 ? stacks : signals.filter(({ array }) => sizeOf(array) > 1);
}

function choiceError(file: string, problem: string, signals: Signal[]): ReadError {
  const lines = signals.slice(0, MOST_LISTED).map(({ array }) => `\n    ${array.path} (${shapeOf(array).join(", ")})`);
  if (lines.length === 0) return new ReadError(file, undefined, `${problem}, and it holds no array of numbers.`);
  const line = `data: {path: ${JSON.stringify(file)}, y: ${JSON.stringify(signals[0].array.path)}}`;
  return new ReadError(
    file,
    undefined,
    `${problem}. It offers:${lines.join("")}\n  Name one in the recipe, where * in a name takes several:\n    ${line}`,
  );
}

/** The signal below `top`: along the chain of `default` attributes, or else the only one. */
async function defaultSignal(file: string, tree: Hdf5Tree, top: Item<Group>): Promise<Signal> {
  let group = top;
  for (let depth = 0; depth < DEEPEST; depth++) {
    const [name] = attribute(group, "default");
    const next = name ? await tree.get(name, group) : undefined;
    if (!isGroup(next)) break;
    group = next;
  }
  const own =
    attribute(group, "NX_class")[0] === "NXdata" || attribute(group, "signal").length > 0
      ? await signalIn(tree, group)
      : undefined;
  const signals = own ? [own] : await offered(tree, group);
  if (signals.length === 1) return signals[0];
  throw choiceError(file, "the file does not say which data set to fit", signals);
}

function matchesWildcards(pattern: string, name: string): boolean {
  const [first, ...rest] = pattern.split("*");
  const last = rest.pop() ?? "";
  let at = name.startsWith(first) ? first.length : Infinity;
  for (const piece of rest) at = name.includes(piece, at) ? name.indexOf(piece, at) + piece.length : Infinity;
  return name.endsWith(last) && at <= name.length - last.length;
}

/** `wanted` names a data set or a group, and may have `*` in any step. Several come in natural order. */
export async function findSignals(file: string, tree: Hdf5Tree, wanted: string | undefined): Promise<Signal[]> {
  const root = (await tree.get("/")) as Item<Group>;
  if (wanted === undefined) return [await defaultSignal(file, tree, root)];
  let items: Item[] = [root];
  for (const step of wanted.split("/").filter(Boolean)) {
    const next: Item[] = [];
    for (const group of items.filter(isGroup)) {
      const names = step.includes("*") ? group.entity.keys().filter((name) => matchesWildcards(step, name)) : [step];
      for (const name of names.sort((a, b) => a.localeCompare(b, "en", { numeric: true }))) {
        const item = await tree.get(name, group);
        if (item) next.push(item);
      }
    }
    items = next;
  }
  const signals: Signal[] = [];
  for (const item of items) {
    if (isGroup(item)) signals.push(await defaultSignal(file, tree, item));
    else if (isNumberArray(item))
      signals.push({ array: item, group: (await tree.get(posix.dirname(item.path))) as Item<Group> });
  }
  if (signals.length > 0) return signals;
  throw choiceError(file, `there is no array of numbers at ${wanted}`, await offered(tree, root));
}
