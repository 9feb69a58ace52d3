import { isJcamp, openJcamp } from "../jcamp/reader.js";
import type { Reader } from "../reader.js";
import { checkHasRows, checkLastNumber } from "../scattering/instrument-rows.js";
import { openScatteringText } from "../scattering/reader.js";
import { refuseColumnOptions } from "../seekable.js";
import { openColumnLayout } from "./column-layout.js";
import { isText } from "./decoding.js";
import { findAxisRow, openRowLayout } from "./row-layout.js";
import { sampleText } from "./sample.js";
import { openStackedLayout } from "./stacked-layout.js";
import { findTable } from "./table.js";

const JCAMP_LINES = 200;

export const textReader: Reader = {
  recognises: isText,

  async open(source, options) {
    const sample = await sampleText(source);
    if (sample.lines.slice(0, JCAMP_LINES).some(({ text }) => isJcamp(text))) return openJcamp(source, options);
    const scattering = await openScatteringText(source, sample, options);
    if (scattering) return scattering;
    const table = await findTable(source, sample);
    if (options.scattering) {
      checkHasRows(table);
      await checkLastNumber(source, table);
    }
    const axisRow = findAxisRow(table, options.x !== undefined);
    if (!axisRow) {
      const isPicked = options.x !== undefined || options.y !== undefined || Boolean(options.sigma);
      return (isPicked ? undefined : openStackedLayout(table)) ?? openColumnLayout(table, options);
    }
    refuseColumnOptions(source.name, options, ["x", "y", "sigma"]);
    return openRowLayout(table, axisRow);
  },
};
