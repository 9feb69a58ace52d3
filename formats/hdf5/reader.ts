import type { Group } from "h5wasm";
import { ReadError } from "../../shared/errors.js";
import type { SpectrumBatch } from "../../shared/spectra.js";
import type { ByteSource } from "../../shared/storage/byte-source.js";
import type { Dataset, ReadOptions } from "../reader.js";
import { unitAfter } from "../scattering/axes.js";
import { unitWarnings } from "../scattering/curves.js";
import { cansasBatches } from "./cansas.js";
import { cansasSignals, isCansas, layOutCansas } from "./cansas-layout.js";
import { attribute, shapeOf } from "./items.js";
import { layOut, type Scan, unitOf } from "./layout.js";
import { findSignals, type Signal } from "./signals.js";
import { readRows, slicesOf, variablesIn } from "./slices.js";
import { Hdf5Tree, type Item } from "./tree.js";

/** One data set of a file, laid out. */
interface Entry extends Scan, Omit<Dataset, "batches"> {
  warnings: string[];
  batches(): Iterable<SpectrumBatch>;
}

async function nexusEntry(file: string, tree: Hdf5Tree, signal: Signal, options: ReadOptions): Promise<Entry> {
  const layout = await layOut(file, tree, signal, options);
  const { array } = signal;
  const { x, sigma } = layout;
  const across = [layout.spectral];
  function* batches(): Iterable<SpectrumBatch> {
    for (const ranges of slicesOf(array, across)) {
      const y = readRows(file, array, ranges, across);
      yield {
        count: y.length / x.length,
        points: x.length,
        axes: { x },
        y,
        sigma: sigma && readRows(file, sigma, ranges, across),
        variables: variablesIn(layout.variables, shapeOf(array), ranges, across),
      };
    }
  }
  return { ...layout, format: "nexus-hdf5", batches };
}

async function cansasEntry(file: string, tree: Hdf5Tree, signal: Signal, options: ReadOptions): Promise<Entry> {
  const layout = await layOutCansas(file, tree, signal, options);
  const { array } = signal;
  const { axes, sigma, mask } = layout;
  const { unit } = axes.q ?? axes.qx;
  const roles = { ...axes, sigma: sigma && { array: sigma }, "the mask": mask };
  const parts = Object.entries(roles).map(([role, field]) => (field ? `; ${role} is ${field.array.path}` : ""));
  return {
    ...layout,
    format: "nxcansas",
    xUnit: unitAfter(unit, options.scattering),
    notes: [`y is ${array.path} (${shapeOf(array).join(", ")})${parts.join("")}.`],
    warnings: [...layout.warnings, ...unitWarnings([{ q: unit, y: unitOf(array) }], options)],
    batches: () => cansasBatches(file, array, layout, options),
  };
}

/** All the scattering data in the file, unless the recipe or the file's own `default` picks something. */
async function chooseSignals(file: string, tree: Hdf5Tree, options: ReadOptions): Promise<Signal[]> {
  const { x, y } = options;
  if (typeof y === "number") throw new ReadError(file, undefined, '"y" must name a data set or a group, not a column.');
  const root = (await tree.get("/")) as Item<Group>;
  const takesAll = options.scattering || options.everyCurve || attribute(root, "default").length === 0;
  const all = takesAll && x === undefined && y === undefined ? await cansasSignals(file, tree, root) : [];
  return all.length > 0 ? all : findSignals(file, tree, y);
}

export async function openHdf5(source: ByteSource, options: ReadOptions): Promise<Dataset> {
  const file = source.name;
  const tree = new Hdf5Tree(source, options);
  const fail = (error: unknown): never => {
    tree.close();
    throw tree.explain(error);
  };
  const entryOf = async (signal: Signal): Promise<Entry> =>
    (options.x === undefined && isCansas(signal) ? cansasEntry : nexusEntry)(file, tree, signal, options);

  const signals = await chooseSignals(file, tree, options).catch(fail);
  const { format, xUnit, mapShape, notes, warnings } = await entryOf(signals[0]).catch(fail);
  if (signals.length > 1)
    notes.push(`${signals.length - 1} more data sets follow it; the column "entry" counts them from 0.`);

  async function* batches(): AsyncIterable<SpectrumBatch> {
    try {
      for (const [index, signal] of (await chooseSignals(file, tree, options)).entries()) {
        const entry = await entryOf(signal);
        if (entry.format === "nxcansas" && format === "nxcansas") {
          for (const warning of entry.warnings) if (!warnings.includes(warning)) warnings.push(warning);
        } else if (options.scattering && entry.xUnit !== xUnit) {
          throw new ReadError(
            file,
            signal.array.path,
            "its unit of q is not that of the first data set. Name each in a data entry of its own.",
          );
        }
        if (signals.length > 1) entry.variables.set("entry", { values: [index], dimensions: [] });
        yield* entry.batches();
      }
    } catch (error) {
      fail(error);
    } finally {
      tree.close();
    }
  }
  return { format, xUnit, mapShape: signals.length === 1 ? mapShape : undefined, notes, warnings, batches };
}
