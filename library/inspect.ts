import { type Inspection, inspectDataset } from "../formats/inspect.js";
import { openDataset } from "../formats/open.js";
import { type ColumnChoice, withDataFile } from "./data-file.js";

/** Reads a data file through and says what is in it. */
export function inspect(file: string, columns: ColumnChoice = {}): Promise<Inspection> {
  return withDataFile(file, columns, async (source, options) =>
    inspectDataset(await openDataset(source, { ...options, everyCurve: true })),
  );
}
