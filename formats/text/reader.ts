import type { Reader } from "../reader.js";
import { refuseColumnOptions } from "../seekable.js";
import { openColumnLayout } from "./column-layout.js";
import { isText } from "./decoding.js";
import { findAxisRow, openRowLayout } from "./row-layout.js";
import { findTable } from "./table.js";

export const textReader: Reader = {
  recognises: isText,

  async open(source, options) {
    const table = await findTable(source);
    const axisRow = findAxisRow(table, options.x !== undefined);
    if (!axisRow) return openColumnLayout(table, options);
    refuseColumnOptions(source.name, options, ["x", "y", "sigma"]);
    return openRowLayout(table, axisRow);
  },
};
