// What a plain table's columns mean when they hold scattering data.
import { ReadError } from "../../shared/errors.js";
import type { SpectrumBatch } from "../../shared/spectra.js";
import type { ReadOptions } from "../reader.js";
import { bareName, unitOf } from "../text/column-names.js";
import type { Survey } from "../text/column-values.js";
import type { Header } from "../text/header.js";
import type { Table } from "../text/table.js";
import { judgeSigma, runsLikeAxis } from "../text/value-patterns.js";
import { scatteringAxes, unitAfter } from "./axes.js";
import { angstromsIn, qUnitIn } from "./units.js";

const USUAL_COLUMNS = ["q", "I", "dI", "dq"];
const FWHM_IN_SIGMAS = Math.sqrt(8 * Math.LN2);
/** In 1/Å or 1/nm, small angles end well below this. */
const GREATEST_Q = 30;

/** The headers, with the customary ones for a table that has none. */
export function scatteringNames(table: Table, names: string[], survey: Survey, options: ReadOptions): string[] {
  // SasView heads the resolution <dX>.
  if (names.some(Boolean))
    return names.map((name) =>
      name === "<dX>" || (options.scattering && bareName(name) === "dx") ? name.replace(/x/i, "q") : name,
    );
  const { x = 1, y = 2, sigma } = options;
  if (x !== 1 || y !== 2 || (sigma && sigma !== 3) || options.weights) return names;
  const filled = [...names.keys()].filter((column) => survey.isFilled[column]);
  if (filled.length < 3 || filled.length > USUAL_COLUMNS.length) return names;
  if (!options.scattering) {
    const isUnasked = options.y === undefined && sigma === undefined;
    if (!isUnasked || filled.length < 4 || !looksLikeCurve(filled.map(survey.keptColumn))) return names;
    table.warnings.add(
      'The columns have no header, and look like q, I, dI and dq. If they are spectra, set "sigma: false".',
    );
  }
  const [q, , , dq] = filled.map(survey.keptColumn);
  if (dq && 2 * dq.filter((width, i) => width > Math.abs(q[i])).length > dq.length) {
    const problem =
      "the fourth column is mostly larger than q, so it is hardly dq. Give the columns a header, as in q, I, dI, dq.";
    throw new ReadError(table.file, `table from line ${table.firstLine}`, problem);
  }
  return names.map((_, column) => USUAL_COLUMNS[filled.indexOf(column)] ?? "");
}

function looksLikeCurve([q, y, sigma, dq]: Float64Array[]): boolean {
  const narrow = dq.filter((width, i) => width >= 0 && width < q[i] / 2).length;
  const isQ = runsLikeAxis(q) && q.every((value) => value >= 0 && value < GREATEST_Q);
  return isQ && narrow >= 0.9 * q.length && judgeSigma(y, sigma) === "sigma";
}

/** A table's axes in 1/Å, by the units in their headers, or else in a remark above them. */
export function convertColumns(
  table: Table,
  header: Header,
  columns: Map<string, number>,
  axes: SpectrumBatch["axes"],
  xUnit: string | null,
): { axes: SpectrumBatch["axes"]; xUnit: string | null } {
  const [[, first]] = columns;
  const whereabouts = { file: table.file, place: `table from line ${table.firstLine}` };
  if (/theta|θ|^2th|^tth|^angle/.test(bareName(header.names[first])))
    throw new ReadError(
      table.file,
      whereabouts.place,
      `a scattering model needs q, but the axis is "${header.names[first]}".`,
    );
  const mainUnit = xUnit ?? qUnitIn(header.names[first]) ?? unitInRemarks(table);
  const stored = [...columns].map(([name, column]) => {
    const label = `${header.names[column]} ${header.units[column]}`;
    const own = [unitOf(header.names[column]), header.units[column]].find((unit) => unit && angstromsIn(unit));
    const values = name === "dq" && /fwhm/i.test(label) ? axes.dq.map((width) => width / FWHM_IN_SIGMAS) : axes[name];
    const isRelative = name === "dq" && /%|\/\s*q\b/i.test(label);
    return [name === "x" ? "q" : name, { values, unit: column === first ? mainUnit : isRelative ? "parts of q" : own }];
  });
  return { axes: scatteringAxes(Object.fromEntries(stored), true, whereabouts), xUnit: unitAfter(mainUnit, true) };
}

function unitInRemarks({ preamble, warnings }: Table): string | undefined {
  for (const { text, number } of preamble.toReversed()) {
    const unit = qUnitIn(text);
    if (!unit) continue;
    if (angstromsIn(unit) !== 1) warnings.add(`q is taken to be in ${unit}, as line ${number} says.`);
    return unit;
  }
  return undefined;
}
