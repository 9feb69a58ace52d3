import { randomUUID } from "node:crypto";
import type { Group } from "h5wasm";
import type { FinishedRun } from "../../activities/aggregate/finished-run.js";
import { loadHdf5 } from "../../formats/hdf5/library.js";
import type { Column, Columns } from "../../shared/protocol/fit-results.js";
import { rasterOf } from "./raster.js";

async function wholeTable(run: FinishedRun): Promise<Columns> {
  const pieces = new Map<string, Column[]>();
  for await (const group of run.results())
    for (const [name, column] of group) pieces.set(name, [...(pieces.get(name) ?? []), column]);
  const joined = (parts: Column[]): Column => {
    const values = parts.flatMap((part) => Array.from<number | string | null>(part));
    return parts[0] instanceof Float64Array ? Float64Array.from(values as number[]) : (values as string[]);
  };
  return new Map([...pieces].map(([name, parts]) => [name, joined(parts)]));
}

function addGroup(parent: Group, name: string, attributes: Record<string, string | string[]>): Group {
  const group = parent.create_group(name);
  for (const [key, value] of Object.entries(attributes)) group.create_attribute(key, value);
  return group;
}

/** NeXus finds a field's errors by the ending `_errors`, and HDF5 takes a slash for a group. */
function fieldName(column: string): string {
  return column.replace(/_err$/, "_errors").replaceAll("/", "_");
}

/** The results as a NeXus file: the table, each column as an image if the run is one map, and the recipe. */
export async function nexusFile(run: FinishedRun): Promise<Uint8Array> {
  const table = await wholeTable(run);
  const signal = fieldName([...table.keys()].find((name) => table.has(`${name}_err`)) ?? "chi2");
  const raster =
    new Set(table.get("source") as string[]).size === 1
      ? rasterOf(table.get("map_x") as Float64Array, table.get("map_y") as Float64Array)
      : "";
  const library = await loadHdf5();
  const { FS } = await library.ready;
  const path = `/${randomUUID()}`;
  const file = new library.File(path, "w");
  try {
    file.create_attribute("default", "entry");
    const entry = addGroup(file, "entry", {
      NX_class: "NXentry",
      default: typeof raster === "string" ? "results" : "maps",
    });
    const results = addGroup(entry, "results", { NX_class: "NXdata", signal, axes: ["."] });
    for (const [name, column] of table) {
      results.create_dataset({
        name: fieldName(name),
        data: column instanceof Float64Array ? column : column.map((text) => text ?? ""),
      });
    }
    if (typeof raster !== "string") {
      const maps = addGroup(entry, "maps", { NX_class: "NXdata", signal, axes: ["map_y", "map_x"] });
      for (const [name, column] of table) {
        if (name === "map_x" || name === "map_y")
          maps.create_dataset({ name, data: name === "map_x" ? raster.xs : raster.ys });
        else if (column instanceof Float64Array)
          maps.create_dataset({
            name: fieldName(name),
            data: raster.arrange(column),
            shape: [raster.ys.length, raster.xs.length],
          });
      }
    }
    const process = addGroup(entry, "process", { NX_class: "NXprocess" });
    process.create_dataset({ name: "program", data: "fitmill" });
    const note = addGroup(process, "recipe", { NX_class: "NXnote" });
    note.create_dataset({ name: "type", data: "application/json" });
    note.create_dataset({ name: "data", data: JSON.stringify(run.manifest.recipe) });
    file.close();
    return FS.readFile(path);
  } finally {
    FS.unlink(path);
  }
}
