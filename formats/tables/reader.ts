// Parquet and Arrow tables: a spectrum in each row, as a list or across columns headed by their x; or a point in each.

import type { Field, RecordBatch, Vector } from "apache-arrow";
import { messageOf, ReadError, StoreUnavailable } from "../../shared/errors.js";
import { suggestName } from "../../shared/recipe/suggestion.js";
import type { SpectrumBatch } from "../../shared/spectra.js";
import type { ByteSource } from "../../shared/storage/byte-source.js";
import { loadArrow } from "../../shared/storage/tables/libraries.js";
import { checkPoints } from "../limits.js";
import type { Dataset, ReadOptions } from "../reader.js";
import { SpectrumStacker } from "../stacked.js";
import { meaningOf, namesAnAxis, unitOf, variableNamed } from "../text/column-names.js";
import { PATTERN_LENGTH } from "../text/value-patterns.js";
import { recordBatches, type TableFormat } from "./record-batches.js";

const LEAST_WIDE_POINTS = 3;

interface Layout {
  note: string;
  xName?: string;
  /** Called for each of the table's batches, and then with none. */
  reader(): (batch?: RecordBatch) => SpectrumBatch[];
}

const isNumeric = ({ type }: Field): boolean => loadArrow().DataType.isFloat(type) || loadArrow().DataType.isInt(type);
const isNumberList = ({ type }: Field): boolean =>
  type.children?.length === 1 && !loadArrow().DataType.isStruct(type) && isNumeric(type.children[0]);

function numbersOf(vector: Vector | null): Float64Array {
  if (!vector) return new Float64Array(0);
  const stored = vector.data.reduce((count, { values }) => count + values.length, 0);
  if (vector.length > stored) throw new Error("a column is longer than its data");
  const isPlain =
    vector.nullCount === 0 &&
    vector.data.every(({ values }) => values instanceof Float64Array || values instanceof Float32Array);
  return isPlain
    ? new Float64Array(vector.toArray())
    : Float64Array.from(vector, (value) => (value === null ? NaN : Number(value)));
}

function layoutOf(file: string, first: RecordBatch, options: ReadOptions): Layout {
  const { fields } = first.schema;
  const pick = (key: "x" | "y" | "sigma"): string | undefined => {
    const choice = options[key];
    if (choice === undefined || choice === false) return undefined;
    const field = typeof choice === "number" ? fields[choice - 1] : fields.find(({ name }) => name === choice);
    if (field && (isNumeric(field) || isNumberList(field))) return field.name;
    throw new ReadError(
      file,
      undefined,
      `"${key}" asks for ${choice}, which is no column of numbers.${suggestName(
        String(choice),
        fields.map(({ name }) => name),
      )}`,
    );
  };
  const lists = fields.filter(isNumberList).map(({ name }) => name);
  const scalars = fields
    .filter(isNumeric)
    .map(({ name }) => name)
    .filter((name) => !name.startsWith("__index_level"));
  const sigmaAmong = (names: string[]): string | undefined =>
    options.sigma === false ? undefined : (pick("sigma") ?? names.find((name) => meaningOf(name) === "sigma"));
  const column = (batch: RecordBatch, name: string): Float64Array => numbersOf(batch.getChild(name));
  const unclear = (names: string[]): ReadError =>
    new ReadError(
      file,
      undefined,
      `set "x" and "y" in the recipe's data entry to the columns to fit, of: ${names.join(", ")}.`,
    );

  if (lists.length > 0) {
    const [x, sigma] = [pick("x") ?? lists.find(namesAnAxis), sigmaAmong(lists)];
    const rest = lists.filter((name) => name !== x && name !== sigma);
    const y = pick("y") ?? (rest.length === 1 ? rest[0] : rest.find((name) => meaningOf(name) === "y"));
    if (!y || [x, y, sigma].some((name) => name && !lists.includes(name))) throw unclear(lists);
    const read = (batch?: RecordBatch): SpectrumBatch[] => {
      const positions = batch ? scalars.map((name) => [variableNamed(name), column(batch, name)] as const) : [];
      return Array.from({ length: batch?.getChild(y)?.length ?? 0 }, (_, row) => {
        const listOf = (name: string): Float64Array => numbersOf(batch?.getChild(name)?.get(row) ?? null);
        const stored = listOf(y);
        checkPoints(file, undefined, stored.length);
        // A row with no spectrum keeps its place, as one missing value.
        const values = stored.length > 0 ? stored : Float64Array.of(NaN);
        const [axis, errors] = [x, sigma].map((name) => (name && stored.length > 0 ? listOf(name) : undefined));
        if ([axis, errors].some((other) => other && other.length !== values.length))
          throw new Error("a row's lists differ in length");
        const variables = Object.fromEntries(positions.map(([name, all]) => [name, all.slice(row, row + 1)]));
        return {
          count: 1,
          points: values.length,
          axes: { x: axis ?? values.map((_, i) => i) },
          y: values,
          sigma: errors,
          variables,
        };
      });
    };
    return {
      note: `Each row is a spectrum: y is "${y}", x is ${x ? `"${x}"` : "0, 1, 2…"}${sigma ? `, sigma is "${sigma}"` : ""}.`,
      xName: x,
      reader: () => read,
    };
  }

  const headed = scalars.filter((name) => name.trim() !== "" && Number.isFinite(Number(name)));
  const others = scalars.filter((name) => !headed.includes(name));
  const hasAxisColumn = options.x !== undefined || (others.length === 1 && namesAnAxis(others[0]));
  if (headed.length >= LEAST_WIDE_POINTS && !hasAxisColumn) {
    const axes = { x: Float64Array.from(headed, Number) };
    const read = (batch?: RecordBatch): SpectrumBatch[] => {
      if (!batch) return [];
      const columns = headed.map((name) => column(batch, name));
      const y = new Float64Array(columns[0].length * headed.length).map(
        (_, at) => columns[at % headed.length][Math.floor(at / headed.length)],
      );
      return [
        {
          count: columns[0].length,
          points: headed.length,
          axes,
          y,
          variables: Object.fromEntries(others.map((name) => [variableNamed(name), column(batch, name)])),
        },
      ];
    };
    return { note: "Each row is a spectrum, and the headers are its x.", reader: () => read };
  }

  // What stands still while x sweeps says which spectrum a row belongs to.
  const sweeps = scalars
    .filter((name) => name === options.x || namesAnAxis(name))
    .map((name) => column(first, name))
    .map((axis) => axis.indexOf(axis[0], 1));
  const sweep = Math.min(PATTERN_LENGTH, ...sweeps.filter((length) => length > 1));
  const standsStill = (name: string): boolean =>
    first.numRows >= sweep && new Set(column(first, name).subarray(0, sweep)).size === 1;
  const labelled = scalars.filter(
    (name) => name !== pick("x") && name !== pick("y") && meaningOf(name) !== "sigma" && standsStill(name),
  );
  const moving = scalars.filter((name) => !labelled.includes(name));
  const [x, sigma] = [pick("x") ?? moving.find(namesAnAxis) ?? moving[0], sigmaAmong(moving)];
  const ys =
    options.y === undefined
      ? moving.filter((name) => name !== x && meaningOf(name) !== "sigma" && name !== sigma)
      : [pick("y") as string];
  if (x === undefined || ys.length === 0 || (ys.length > 1 && sigma)) throw unclear(scalars);
  const isStacked =
    ys.length === 1 &&
    labelled.every(
      (name) => moving.indexOf(x) < 0 || scalars.indexOf(name) < scalars.indexOf(ys[0]) || variableNamed(name) !== name,
    );
  const [spectra, positions] =
    isStacked || options.y !== undefined
      ? [ys, labelled]
      : [scalars.filter((name) => ys.includes(name) || labelled.includes(name)), []];
  const reader = (): ReturnType<Layout["reader"]> => {
    const stackers = spectra.map(() => new SpectrumStacker(file, positions.map(variableNamed)));
    return (batch) => {
      if (!batch) return stackers.flatMap((stacker) => stacker.take(true));
      const [axis, errors, places] = [
        column(batch, x),
        sigma ? column(batch, sigma) : undefined,
        positions.map((name) => column(batch, name)),
      ];
      spectra.forEach((name, i) => {
        const values = column(batch, name);
        const position = new Float64Array(places.length);
        for (let row = 0; row < values.length; row++) {
          for (let k = 0; k < places.length; k++) position[k] = places[k][row];
          stackers[i].add(position, axis[row], values[row], errors?.[row]);
        }
      });
      return spectra.length === 1 ? stackers[0].take() : [];
    };
  };
  return {
    note: `Each row is a point: x is "${x}", y is "${spectra.slice(0, 3).join('", "')}"${spectra.length > 3 ? " and so on" : ""}${sigma ? `, sigma is "${sigma}"` : ""}.`,
    xName: x,
    reader,
  };
}

export async function openTable(source: ByteSource, options: ReadOptions, format: TableFormat): Promise<Dataset> {
  const guarded = <Result>(work: () => Result): Result => {
    try {
      return work();
    } catch (error) {
      if (error instanceof ReadError || error instanceof StoreUnavailable) throw error;
      throw new ReadError(source.name, undefined, `the table is damaged: ${messageOf(error)}.`);
    }
  };
  for await (const first of recordBatches(source, format)) {
    if (first.numRows === 0) continue;
    const { note, xName, reader } = guarded(() => layoutOf(source.name, first, options));
    async function* batches(): AsyncIterable<SpectrumBatch> {
      const read = reader();
      for await (const batch of recordBatches(source, format))
        yield* guarded(() => read(batch)).filter(({ count }) => count > 0);
      yield* read();
    }
    return { format, xUnit: unitOf(xName ?? "") ?? null, notes: [note], batches };
  }
  throw new ReadError(source.name, undefined, "the table has no rows.");
}
