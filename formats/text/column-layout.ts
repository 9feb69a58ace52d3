// Tables with a row for each point: one spectrum, or several side by side.
import { ReadError } from "../../shared/errors.js";
import type { SpectrumBatch } from "../../shared/spectra.js";
import type { Dataset, ReadOptions } from "../reader.js";
import { areScatteringAxes, knownSigma } from "../scattering/axes.js";
import { convertColumns, scatteringNames } from "../scattering/columns.js";
import { BATCH_VALUES } from "../seekable.js";
import { isResolution } from "./column-names.js";
import { assignRoles, type Roles } from "./column-roles.js";
import { fetchColumns, type Survey, surveyTable } from "./column-values.js";
import { columnUnit, type Header, readHeader, statedUnit } from "./header.js";
import { gridPositions, originOf } from "./instruments.js";
import type { Table } from "./table.js";
import { finiteValues } from "./value-patterns.js";

/** 128 MB. A larger table is read in several passes, each for as many columns as fit in this. */
const PASS_VALUES = 1 << 24;

export async function openColumnLayout(table: Table, given: ReadOptions, passValues = PASS_VALUES): Promise<Dataset> {
  const origin = originOf(table);
  const options = { ...given, x: given.x ?? origin?.columns?.x, y: given.y ?? origin?.columns?.y };
  const wanted = [options.x, options.y, options.sigma].filter((choice) => typeof choice === "string");
  const header = readHeader(table, wanted);
  const survey = await surveyTable(table, passValues);
  checkStatedRows(table, header, survey.rows, origin?.format === "fit2d-chi");
  const roles = assignRoles(table, scatteringNames(table, header.names, survey, options), survey, options);
  const { axes: stored, rows } = await readAxes(table, survey, roles);
  const [xColumn] = roles.axes.values();
  const storedUnit = origin?.xUnit ?? statedUnit(table) ?? columnUnit(header, xColumn);
  const { axes, xUnit } =
    options.scattering && areScatteringAxes(stored)
      ? convertColumns(table, header, roles.axes, stored, storedUnit)
      : { axes: stored, xUnit: storedUnit };
  const points = rows.length;
  const positions = Object.entries(gridPositions(roles.spectra.map((column) => header.names[column])));

  async function* batches(): AsyncGenerator<SpectrumBatch> {
    const hasSigma = roles.sigmas.length > 0;
    const perBatch = Math.max(1, Math.floor(BATCH_VALUES / points));
    const isInMemory = survey.keptRows === survey.rows;
    const perPass = isInMemory ? perBatch : Math.max(1, Math.floor(passValues / survey.rows / (hasSigma ? 2 : 1)));
    for (let first = 0; first < roles.spectra.length; first += perPass) {
      const group = roles.spectra.slice(first, first + perPass);
      const sigmas = await fetchColumns(table, survey, group.concat(roles.sigmas.slice(first, first + perPass)));
      const spectra = sigmas.splice(0, group.length);
      for (let done = first; spectra.length > 0; done += perBatch) {
        const y = stack(spectra.splice(0, perBatch), rows);
        const given = hasSigma ? stack(sigmas.splice(0, perBatch), rows) : undefined;
        const sigma = options.scattering ? knownSigma(given) : given;
        const count = y.length / points;
        const variables = Object.fromEntries(
          positions.map(([name, all]) => [name, Float64Array.from(all.slice(done, done + count))]),
        );
        yield {
          count,
          points,
          axes,
          y,
          sigma: roles.areWeights ? sigma?.map((weight) => 1 / weight) : sigma,
          variables,
        };
      }
    }
  }

  return {
    format: origin?.format ?? (roles.spectra.length > 1 ? "columns-txt" : roles.sigmas.length > 0 ? "xye" : "xy"),
    xUnit,
    notes: [...table.notes],
    warnings: [...table.warnings],
    batches,
  };
}

function checkStatedRows(table: Table, { statedRows }: Header, rows: number, mayBeCut: boolean): void {
  if (!statedRows || statedRows.count === rows) return;
  const { count, line } = statedRows;
  if (!mayBeCut) {
    const problem = `${count} is neither a full row nor the number of rows, ${rows}. If it is not data, start it with #.`;
    throw new ReadError(table.file, `line ${line}`, problem);
  }
  table.warnings.add(`Line ${line} announces ${count} points, but the file holds ${rows}.`);
}

/** The axes, and the rows that have a place on all of them. */
async function readAxes(
  table: Table,
  survey: Survey,
  roles: Roles,
): Promise<{ axes: SpectrumBatch["axes"]; rows: Uint32Array }> {
  const names = [...roles.axes.keys()];
  const columns = await fetchColumns(table, survey, [...roles.axes.values()]);
  const coordinates = columns.filter((_, i) => !isResolution(names[i]));
  let rows = new Uint32Array(survey.rows);
  for (let row = 0; row < rows.length; row++) rows[row] = row;
  for (const values of coordinates) {
    if (finiteValues(values).length < values.length) rows = rows.filter((row) => Number.isFinite(values[row]));
  }
  if (rows.length === 0)
    throw new ReadError(table.file, `line ${table.firstLine}`, `no row has a value of ${names[0]}.`);
  if (rows.length < survey.rows) {
    table.warnings.add(`Rows with no ${names[0]} are left out: ${survey.rows - rows.length} of ${survey.rows}.`);
  }
  return { axes: Object.fromEntries(names.map((name, i) => [name, stack([columns[i]], rows)])), rows };
}

function stack(columns: Float64Array[], rows: Uint32Array): Float64Array {
  if (columns.length === 1 && columns[0].length === rows.length) return columns[0];
  const values = new Float64Array(columns.length * rows.length);
  let at = 0;
  for (const column of columns) for (const row of rows) values[at++] = column[row];
  return values;
}
