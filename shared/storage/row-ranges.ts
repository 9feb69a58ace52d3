export interface RowRange {
  first: number;
  count: number;
}

/** Of the rows of `ranges` laid end to end, the `count` from the `skip`th on. */
export function inRanges(ranges: readonly RowRange[], skip: number, count: number): RowRange[] {
  const pieces: RowRange[] = [];
  let before = 0;
  for (const range of ranges) {
    const [start, end] = [Math.max(0, skip - before), Math.min(range.count, skip + count - before)];
    if (start < end) pieces.push({ first: range.first + start, count: end - start });
    before += range.count;
    if (before >= skip + count) break;
  }
  return pieces;
}

export function rowsIn(ranges: readonly RowRange[]): number {
  return ranges.reduce((rows, { count }) => rows + count, 0);
}

/** Which of the rows of ascending `ranges`, laid end to end, lie `within`. */
export function shareOf(ranges: readonly RowRange[], within: RowRange): RowRange {
  const before = (row: number): number =>
    ranges.reduce((rows, { first, count }) => rows + Math.max(0, Math.min(count, row - first)), 0);
  const first = before(within.first);
  return { first, count: before(within.first + within.count) - first };
}

export function isWithin(row: number, { first, count }: RowRange): boolean {
  return row >= first && row < first + count;
}
