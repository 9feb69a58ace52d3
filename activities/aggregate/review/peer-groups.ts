import { type Arrangement, arrangementOf } from "../../../analysis/arrangement.js";
import type { ResultTable } from "../../../analysis/detection.js";
import { LEAST_PEERS } from "../../../analysis/outliers/tuning.js";
import { inRanges, type RowRange, rowsIn } from "../../../shared/storage/row-ranges.js";
import { spectraIn } from "../../../shared/storage/run/catalogue.js";
import type { SourceRows } from "../../../shared/storage/run/row-layout.js";
import type { RowReader } from "../../../shared/storage/tables/held-rows.js";
import { VARIABLE_PREFIX } from "../../fit/part-key.js";

/** Rows that are compared with one another: a map or a series, or all the files that hold only a few spectra. */
export interface PeerGroup {
  name: string;
  /** The source, unless there are several. */
  source?: string;
  variant: number;
  ranges: RowRange[];
  variables: string[];
}

export function peerGroupsOf(sources: SourceRows[], variants: number): PeerGroup[] {
  const own: PeerGroup[] = [];
  const small: SourceRows[] = [];
  const pooled: RowRange[] = [];
  let rows = 0;
  for (const source of sources) {
    const { name, variables } = source;
    const count = spectraIn(source.segments);
    const last = pooled.at(-1);
    if (count === 0) continue;
    if (count >= LEAST_PEERS) own.push({ name, source: name, variant: 0, ranges: [{ first: rows, count }], variables });
    else if (small.push(source) && last && last.first + last.count === rows) last.count += count;
    else pooled.push({ first: rows, count });
    rows += count;
  }
  if (small.length > 0) {
    const source = small.length === 1 ? small[0].name : undefined;
    const variables = [...new Set(small.flatMap((one) => one.variables))];
    own.push({
      name: source ?? `${small.length} files from ${small[0].name}`,
      source,
      variant: 0,
      ranges: pooled,
      variables,
    });
  }
  return Array.from({ length: variants }, (_, variant) =>
    own.map((group) => ({
      ...group,
      variant,
      ranges: group.ranges.map(({ first, count }) => ({ first: first + variant * rows, count })),
    })),
  ).flat();
}

/** Some of the results' rows, numbered from 0. */
export class RangeTable implements ResultTable {
  readonly rows: number;

  constructor(
    private readonly reader: RowReader,
    readonly ranges: RowRange[],
  ) {
    this.rows = rowsIn(ranges);
  }

  numbers(name: string, values: Float64Array = new Float64Array(this.rows), first = 0): Float64Array {
    let filled = 0;
    for (const range of inRanges(this.ranges, first, values.length)) {
      this.reader.readNumbers(name, range.first, values.subarray(filled, filled + range.count));
      filled += range.count;
    }
    return values;
  }

  texts(name: string): (string | null)[] {
    const pieces = this.ranges.map(({ first, count }) => {
      const column = this.reader.read(name, first, count);
      return Array.isArray(column) ? column : new Array<null>(count).fill(null);
    });
    return pieces.length === 1 ? pieces[0] : pieces.flat();
  }

  /** The number among all the results of one of its rows. */
  resultRow(row: number): number {
    return this.ranges.length === 1 ? this.ranges[0].first + row : inRanges(this.ranges, row, 1)[0].first;
  }

  /** `firstRow` is the number of its first row in their group. */
  arrangement(variables: string[], firstRow = 0): Arrangement {
    const read = (name: string): Float64Array => this.numbers(VARIABLE_PREFIX + name);
    return arrangementOf(this.rows, variables, read, (row) => firstRow + row);
  }
}
